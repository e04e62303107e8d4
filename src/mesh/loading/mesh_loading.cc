#include "spoc/mesh/loading/mesh_loading.h"

#include <fmt/format.h>

#include <cmath>
#include <unordered_map>

#include "spoc/base/all_to_all.h"
#include "spoc/base/bytes.h"
#include "spoc/base/hash.h"
#include "spoc/base/text.h"
#include "spoc/mesh/loading/mesh_formats.h"
#include "spoc/mesh/loading/mesh_pieces.h"

namespace spoc {
namespace {

constexpr int batch_tag = 7304;

std::string packed(const MeshInfo& info) {
  ByteWriter out;
  out.count(info.group_names.size());
  for (const auto& [key, name] : info.group_names) {
    out.record(std::array{key.first, key.second});
    out.text(name);
  }
  out.count(info.weak_groups.size());
  for (const auto& [dimension, id] : info.weak_groups) out.record(std::array{dimension, id});
  out.record(info.node_order);
  out.text(info.axisymmetric_type);
  out.texts(info.notes);
  out.texts(info.warnings);
  out.count(info.non_boundaries.size());
  for (const auto& [name, cause] : info.non_boundaries) out.texts({name, cause});
  out.records(info.periodic_links);
  out.count(info.contacts.size());
  for (const ContactPair& pair : info.contacts) {
    out.texts({pair.names[0], pair.names[1], pair.origin});
    out.record(pair.is_bonded);
    out.number(pair.conductance);
  }
  return out.bytes;
}

MeshInfo unpacked_info(ByteReader& in) {
  MeshInfo info;
  for (std::uint64_t left = in.count(); left > 0; --left) {
    const auto [dimension, id] = in.record<std::array<int, 2>>();
    info.group_names[{dimension, id}] = in.text();
  }
  for (const auto [dimension, id] : in.records<std::array<int, 2>>())
    info.weak_groups.emplace(dimension, id);
  info.node_order = in.record<MeshInfo::NodeOrder>();
  info.axisymmetric_type = in.text();
  info.notes = in.texts();
  info.warnings = in.texts();
  for (std::uint64_t left = in.count(); left > 0; --left) {
    const std::vector<std::string> entry = in.texts();
    info.non_boundaries[entry[0]] = entry[1];
  }
  info.periodic_links = in.records<MeshInfo::PeriodicLink>();
  for (std::uint64_t left = in.count(); left > 0; --left) {
    const std::vector<std::string> texts = in.texts();
    info.contacts.push_back({{texts[0], texts[1]}, in.record<bool>(), texts[2], in.number()});
  }
  return info;
}

MeshInfo info_of_all(const Communicator& comm, const MeshInfo& own) {
  const std::string all = all_gather(comm, packed(own));
  MeshInfo info;
  for (ByteReader in(all); !in.is_at_end();) merge_into(info, unpacked_info(in));
  return info;
}

template <class Record>
void send_batch(const Communicator& comm, int rank, const std::vector<Record>& records) {
  MPI_Ssend(records.data(), static_cast<int>(records.size() * sizeof(Record)), MPI_BYTE, rank,
            batch_tag, comm.handle());
}

/// Appends what rank 0 sends, and returns whether that is anything.
template <class Record>
bool receive_batch(const Communicator& comm, std::vector<Record>& records) {
  MPI_Status status;
  MPI_Probe(0, batch_tag, comm.handle(), &status);
  int n_bytes = 0;
  MPI_Get_count(&status, MPI_BYTE, &n_bytes);
  const std::size_t before = records.size();
  records.resize(before + n_bytes / sizeof(Record));
  MPI_Recv(records.data() + before, n_bytes, MPI_BYTE, 0, batch_tag, comm.handle(),
           MPI_STATUS_IGNORE);
  return n_bytes > 0;
}

/// Rank 0's side: each batch goes to the next rank in turn, and an empty one says that all is done.
void deal_batches(const Communicator& comm, const std::function<void(MeshShare&)>& fill,
                  MeshShare& own) {
  MeshShare batch;
  const auto send_to = [&](int rank) {
    if (rank == 0) {
      own.nodes.insert(own.nodes.end(), batch.nodes.begin(), batch.nodes.end());
      own.element_words.insert(own.element_words.end(), batch.element_words.begin(),
                               batch.element_words.end());
    } else {
      send_batch(comm, rank, batch.nodes);
      send_batch(comm, rank, batch.element_words);
    }
    batch.nodes.clear();
    batch.element_words.clear();
  };
  const auto finish = [&] {
    for (int rank = 0; rank < comm.size(); ++rank) send_to(rank);
  };
  int turn = 0;
  batch.pass_on = [&] { send_to(turn = (turn + 1) % comm.size()); };
  try {
    fill(batch);
  } catch (const InputError&) {
    finish();
    throw;
  }
  finish();
  own.info = std::move(batch.info);
}

/// A VTK piece counts its points and cells from 0. Here they follow those of the pieces before.
class VtkNumbering {
 public:
  explicit VtkNumbering(MeshShare& share) : share_(share) {}

  /// After a piece has been added. A node that it lacks becomes -1.
  void take_piece(std::int64_t piece) {
    const auto n_points = static_cast<std::int64_t>(share_.nodes.size() - first_node_);
    const std::int64_t first_number = piece * MeshShare::positions_per_piece;
    for (; first_node_ < share_.nodes.size(); ++first_node_)
      share_.nodes[first_node_].number += first_number;
    const std::int64_t first_cell = n_cells_;
    share_.for_each_element(
        [&](const ListedElement& element) {
          n_cells_ = (element.number() += first_cell) + 1;
          std::for_each_n(element.nodes(), element.n_nodes(), [&](std::int64_t& node) {
            node = node >= 0 && node < n_points ? node + first_number : -1;
          });
        },
        first_word_);
    first_word_ = share_.element_words.size();
  }

  /// Collective. The points of all pieces at one place get the number of the first.
  void finish(const Communicator& comm) {
    std::vector<NumberedNode>& nodes = share_.nodes;
    std::sort(nodes.begin(), nodes.end(),
              [](const NumberedNode& a, const NumberedNode& b) { return a.number < b.number; });
    std::vector<int> keepers;
    keepers.reserve(nodes.size());
    for (const NumberedNode& node : nodes) keepers.push_back(keeper_of(hash_of(node.place), comm));
    const auto hash = [](const Point& place) { return hash_of(place); };
    std::unordered_map<Point, std::int64_t, decltype(hash)> first_at(nodes.size(), hash);
    const std::vector<std::int64_t> firsts =
        ask_ranks<std::int64_t>(comm, nodes, keepers, [&](const NumberedNode& node) {
          if (!std::isfinite(node.place[0] + node.place[1] + node.place[2])) return node.number;
          return first_at.try_emplace(node.place, node.number).first->second;
        });
    std::unordered_map<std::int64_t, std::int64_t> new_numbers;
    for (std::size_t k = 0; k < nodes.size(); ++k)
      if (firsts[k] != nodes[k].number) new_numbers[nodes[k].number] = firsts[k];
    const std::int64_t first_cell = comm.offsets(n_cells_)[comm.rank()];
    share_.for_each_element([&](const ListedElement& element) {
      element.number() += first_cell;
      std::for_each_n(element.nodes(), element.n_nodes(), [&](std::int64_t& node) {
        if (const auto found = new_numbers.find(node); found != new_numbers.end())
          node = found->second;
      });
    });
  }

 private:
  MeshShare& share_;
  std::size_t first_node_ = 0;
  std::size_t first_word_ = 0;
  std::int64_t n_cells_ = 0;
};

}  // namespace

LoadedMesh deal_out(const Communicator& comm, const std::function<void(MeshShare&)>& fill) {
  LoadedMesh mesh;
  comm.agree_on<InputError>([&] {
    if (comm.is_root()) return deal_batches(comm, fill, mesh);
    for (bool has_more = true; has_more;) {
      has_more = receive_batch(comm, mesh.nodes);
      has_more = receive_batch(comm, mesh.element_words) || has_more;
    }
  });
  mesh.info = info_of_all(comm, mesh.info);
  return mesh;
}

LoadedMesh load_mesh(const Communicator& comm, const std::filesystem::path& path, int dimension) {
  const Paths pieces = pieces_of(comm, path, "mesh file");
  if (pieces == Paths{path})
    return deal_out(comm, [&](MeshShare& share) { read_mesh_file(path, dimension, false, share); });

  const bool is_vtk = folded(path.extension().string()) == ".pvtu";
  LoadedMesh mesh;
  mesh.is_from_pieces = true;
  VtkNumbering numbering(mesh);
  comm.agree_on<InputError>([&] {
    for (auto [piece, end] = comm.share_of(static_cast<std::int64_t>(pieces.size())); piece < end;
         ++piece) {
      mesh.next_position = piece * MeshShare::positions_per_piece;
      read_mesh_file(pieces[piece], dimension, true, mesh);
      if (is_vtk) numbering.take_piece(piece);
    }
  });
  if (is_vtk) numbering.finish(comm);
  mesh.info = info_of_all(comm, mesh.info);
  if (!is_vtk)
    mesh.info.notes.push_back(fmt::format("the mesh is read from {} partitions, {} to {}",
                                          pieces.size(), printable(pieces[0].filename().string()),
                                          printable(pieces.back().filename().string())));
  return mesh;
}

void replicate(const Communicator& comm, LoadedMesh& mesh) {
  if (comm.size() == 1) return;
  mesh.nodes = all_gather(comm, mesh.nodes);
  mesh.element_words = all_gather(comm, mesh.element_words);
}

}  // namespace spoc
