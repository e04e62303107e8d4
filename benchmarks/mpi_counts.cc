// A library for LD_PRELOAD. It counts a whole run's calls of MPI, those of Trilinos and MUMPS too,
// and prints the most that any rank has made.

#include <mpi.h>

#include <array>
#include <cstdio>

namespace {

enum Kind : unsigned char { messages, bytes, collectives, exchanges, n_kinds };
std::array<double, n_kinds> counts{};

void count_message(int count, MPI_Datatype type) {
  int size = 0;
  PMPI_Type_size(type, &size);
  ++counts[messages];
  counts[bytes] += static_cast<double>(count) * size;
}

}  // namespace

// NOLINTBEGIN(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
int MPI_Isend(const void* data, int count, MPI_Datatype type, int rank, int tag, MPI_Comm comm,
              MPI_Request* request) {
  count_message(count, type);
  return PMPI_Isend(data, count, type, rank, tag, comm, request);
}

int MPI_Send(const void* data, int count, MPI_Datatype type, int rank, int tag, MPI_Comm comm) {
  count_message(count, type);
  return PMPI_Send(data, count, type, rank, tag, comm);
}

int MPI_Rsend(const void* data, int count, MPI_Datatype type, int rank, int tag, MPI_Comm comm) {
  count_message(count, type);
  return PMPI_Rsend(data, count, type, rank, tag, comm);
}

int MPI_Allreduce(const void* in, void* out, int count, MPI_Datatype type, MPI_Op op,
                  MPI_Comm comm) {
  ++counts[collectives];
  return PMPI_Allreduce(in, out, count, type, op, comm);
}

int MPI_Bcast(void* data, int count, MPI_Datatype type, int root, MPI_Comm comm) {
  ++counts[collectives];
  return PMPI_Bcast(data, count, type, root, comm);
}

int MPI_Barrier(MPI_Comm comm) {
  ++counts[collectives];
  return PMPI_Barrier(comm);
}

int MPI_Allgather(const void* in, int n_in, MPI_Datatype in_type, void* out, int n_out,
                  MPI_Datatype out_type, MPI_Comm comm) {
  ++counts[collectives];
  return PMPI_Allgather(in, n_in, in_type, out, n_out, out_type, comm);
}

int MPI_Alltoall(const void* in, int n_in, MPI_Datatype in_type, void* out, int n_out,
                 MPI_Datatype out_type, MPI_Comm comm) {
  ++counts[exchanges];
  return PMPI_Alltoall(in, n_in, in_type, out, n_out, out_type, comm);
}

int MPI_Finalize() {
  int rank = 0;
  PMPI_Comm_rank(MPI_COMM_WORLD, &rank);
  PMPI_Allreduce(MPI_IN_PLACE, counts.data(), n_kinds, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
  if (rank == 0)
    std::printf(
        "{\"messages\": %.0f, \"bytes\": %.0f, \"collectives\": %.0f, \"exchanges\": %.0f}\n",
        counts[messages], counts[bytes], counts[collectives], counts[exchanges]);
  return PMPI_Finalize();
}
// NOLINTEND(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
