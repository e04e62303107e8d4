#include "spoc/algebra/blocks/block_factors.h"

#include <fmt/format.h>

#ifdef SPOC_HAVE_MUMPS
#include <dmumps_c.h>
#endif
#ifdef SPOC_HAVE_METIS
#include <metis.h>
#endif

#include <numeric>
#include <utility>

#include "spoc/algebra/blocks/column_groups.h"
#include "spoc/base/all_to_all.h"
#include "spoc/base/error.h"
#include "spoc/base/timer.h"

namespace spoc {

#ifdef SPOC_HAVE_MUMPS

namespace {

/// For each of n nodes its position, from 1, in an order by nested dissection; empty if MUMPS is to
/// find its own. METIS's has a fifth less fill than those that Debian's MUMPS has, and comes
/// sooner. It is on rank 0, where MUMPS gathers the entries for its analysis too.
std::vector<MUMPS_INT> dissection_order([[maybe_unused]] const Layout& layout,
                                        [[maybe_unused]] const std::vector<MUMPS_INT>& rows,
                                        [[maybe_unused]] const std::vector<MUMPS_INT>& columns) {
#ifdef SPOC_HAVE_METIS
  constexpr idx_t fewest_nodes = 1000;
  auto n = static_cast<idx_t>(layout.n_global());
  std::vector<std::array<idx_t, 2>> edges;
  for (std::size_t k = 0; k < rows.size(); ++k)
    if (columns[k] < rows[k]) edges.push_back({rows[k] - 1, columns[k] - 1});
  if (n < fewest_nodes ||
      2 * layout.comm().sum(static_cast<double>(edges.size())) >= std::numeric_limits<idx_t>::max())
    return {};
  edges = gather(layout.comm(), std::move(edges));
  if (edges.empty()) return {};
  std::vector<idx_t> starts(n + 2);
  for (const auto& edge : edges)
    for (const idx_t node : edge) ++starts[node + 2];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<idx_t> neighbours(starts.back());
  for (const auto& [a, b] : std::exchange(edges, {})) {
    neighbours[starts[a + 1]++] = b;
    neighbours[starts[b + 1]++] = a;
  }
  std::vector<idx_t> order(n);
  std::vector<idx_t> positions(n);
  if (METIS_NodeND(&n, starts.data(), neighbours.data(), nullptr, nullptr, order.data(),
                   positions.data()) != METIS_OK)
    return {};
  for (idx_t& position : positions) ++position;
  return {positions.begin(), positions.end()};
#else
  return {};
#endif
}

}  // namespace

/// The numbers of `control` and `information` are those of ICNTL and INFOG in MUMPS's manual.
class BlockFactors::Mumps {
 public:
  Mumps(const RunPattern& pattern, const Vector& is_free, bool is_symmetric)
      : all_rows_(pattern.layout()),
        groups_(all_rows_),
        layout_(groups_.layout()),
        is_free_(is_free),
        is_symmetric_(is_symmetric) {
    data_.par = 1;
    data_.sym = is_symmetric ? 1 : 0;
    data_.comm_fortran = static_cast<MUMPS_INT>(MPI_Comm_c2f(layout_->comm().handle()));
    run(Job::start);
    for (const int stream : {1, 2, 3}) control(stream) = -1;
  }
  ~Mumps() {
    data_.job = static_cast<MUMPS_INT>(Job::end);
    dmumps_c(&data_);
  }
  Mumps(const Mumps&) = delete;
  Mumps& operator=(const Mumps&) = delete;

  void analyse(const RunPattern& pattern) {
    if (layout_->n_global() > std::numeric_limits<MUMPS_INT>::max())
      throw RunError("the matrix has more rows than MUMPS can count");
    for_each_entry_of(pattern, [&](std::size_t run, LocalIndex i, LocalIndex k) {
      const RunPattern::Run& rows = pattern.runs()[run];
      rows_.push_back(number_of(rows.first + i));
      columns_.push_back(number_of(rows.first + i + pattern.offsets(rows)[k]));
    });
    rows_ = groups_.to_all_groups(std::move(rows_));
    columns_ = groups_.to_all_groups(std::move(columns_));
    data_.n = static_cast<MUMPS_INT>(layout_->n_global());
    control(18) = 3;  // Each rank gives its own entries.
    data_.nnz_loc = static_cast<MUMPS_INT8>(rows_.size());
    data_.irn_loc = rows_.data();
    data_.jcn_loc = columns_.data();
    order_ = dissection_order(*layout_, rows_, columns_);
    if (!order_.empty()) {
      control(7) = 1;
      data_.perm_in = order_.data();
    }
    if (is_symmetric_) control(8) = 0;  // Without pivoting, scaling changes nothing.
    run_in_all_groups(Job::analysis);
  }

  void factorise(const SparseMatrix& matrix) {
    values_.clear();
    for_each_entry_of(matrix.pattern(), [&](std::size_t run, LocalIndex i, LocalIndex k) {
      values_.push_back(matrix.value(run, i, k));
    });
    values_ = groups_.to_all_groups(std::move(values_));
    data_.a_loc = values_.data();
    run_in_all_groups(Job::factorisation);
  }

  void solve(Vector& block, bool is_transposed) {
    groups_.on_own_columns(block, [&](Vector& columns) {
      control(9) = is_transposed ? 0 : 1;
      control(27) = data_.nrhs = columns.steps();
      if (layout_->comm().size() == 1)
        solve_alone(columns);
      else
        solve_together(columns);
    });
  }

  const Communicator& comm() const { return all_rows_->comm(); }
  double operations() const { return data_.rinfog[0]; }
  double entries() const {
    // A negative count is in millions.
    const double count = information(20) < 0 ? -1e6 * information(20) : information(20);
    return is_symmetric_ ? 2 * count : count;
  }
  double bytes_per_rank() const { return 1e6 * information(16); }

 private:
  enum class Job : std::int8_t { end = -2, start = -1, analysis = 1, factorisation, solution };

  MUMPS_INT& control(int number) { return data_.icntl[number - 1]; }
  MUMPS_INT information(int number) const { return data_.infog[number - 1]; }
  MUMPS_INT number_of(LocalIndex i) const {
    return static_cast<MUMPS_INT>(all_rows_->global_index(i) + 1);
  }

  void run(Job job) {
    data_.job = static_cast<MUMPS_INT>(job);
    dmumps_c(&data_);
    if (information(1) < 0)
      throw RunError(fmt::format("MUMPS failed with its error {}", information(1)));
  }

  void run_in_all_groups(Job job) {
    comm().agree_on<RunError>([&] { run(job); });
  }

  /// The diagonal and the entries between free nodes; of a symmetric matrix one triangle.
  template <class Body>
  void for_each_entry_of(const RunPattern& pattern, Body body) const {
    for (std::size_t r = 0; r < pattern.runs().size(); ++r) {
      const RunPattern::Run& run = pattern.runs()[r];
      for (LocalIndex i = 0; i < run.length; ++i)
        for (LocalIndex k = 0; k < run.width; ++k) {
          const LocalIndex row = run.first + i;
          const LocalIndex column = row + pattern.offsets(run)[k];
          if (column == row || (is_free_[row] * is_free_[column] > 0 &&
                                (!is_symmetric_ || number_of(column) < number_of(row))))
            body(r, i, k);
        }
    }
  }

  /// Loads at a few nodes need only a small part of the first triangle.
  void solve_alone(Vector& block) {
    constexpr int least_nodes_per_load = 20;
    const auto most_entries =
        static_cast<std::size_t>(data_.n) * block.steps() / least_nodes_per_load;
    std::vector<MUMPS_INT> starts{1};
    std::vector<MUMPS_INT> nodes;
    std::vector<double> loads;
    for (int column = 0; column < block.steps() && nodes.size() <= most_entries; ++column) {
      for (LocalIndex i = 0; i < data_.n; ++i)
        if (const double load = block.step(column)[i]; load != 0) {
          nodes.push_back(i + 1);
          loads.push_back(load);
        }
      starts.push_back(static_cast<MUMPS_INT>(nodes.size() + 1));
    }
    if (nodes.empty()) return;
    control(20) = nodes.size() <= most_entries ? 3 : 0;
    data_.nz_rhs = static_cast<MUMPS_INT>(nodes.size());
    data_.irhs_ptr = starts.data();
    data_.irhs_sparse = nodes.data();
    data_.rhs_sparse = loads.data();
    data_.rhs = block.step(0);
    data_.lrhs = data_.n;
    run(Job::solution);
  }

  /// Each rank gives its own rows, and gets those whose factors it has.
  void solve_together(Vector& block) {
    std::vector<MUMPS_INT> own(std::max(layout_->n_owned(), 1));
    std::iota(own.begin(), own.end(), layout_->first_owned() + 1);
    control(20) = 10;
    data_.nloc_rhs = layout_->n_owned();
    data_.irhs_loc = own.data();
    data_.rhs_loc = block.step(0);
    data_.lrhs_loc = std::max(block.layout().n_local(), 1);

    const std::size_t n_found = data_.info[22];
    const std::size_t stride = std::max<std::size_t>(n_found, 1);
    std::vector<MUMPS_INT> found(stride);
    std::vector<double> solutions(stride * block.steps());
    control(21) = 1;
    data_.isol_loc = found.data();
    data_.sol_loc = solutions.data();
    data_.lsol_loc = static_cast<MUMPS_INT>(stride);
    run(Job::solution);

    const Communicator& comm = layout_->comm();
    const std::vector<std::int64_t> offsets = comm.offsets(layout_->n_owned());
    // A row travels as its number and its values.
    std::vector<std::vector<double>> outgoing(comm.size());
    for (std::size_t k = 0; k < n_found; ++k) {
      std::vector<double>& message = outgoing[owner_of(found[k] - 1, offsets)];
      message.push_back(found[k] - 1);
      for (int column = 0; column < block.steps(); ++column)
        message.push_back(solutions[column * stride + k]);
    }
    const std::vector<double> rows = all_to_all(comm, outgoing);
    for (auto next = rows.begin(); next != rows.end();) {
      const auto i = static_cast<GlobalIndex>(*next++) - layout_->first_owned();
      for (int column = 0; column < block.steps(); ++column) block.step(column)[i] = *next++;
    }
  }

  std::shared_ptr<const Layout> all_rows_;
  ColumnGroups groups_;
  /// That of the group, for which this instance works
  std::shared_ptr<const Layout> layout_;
  Vector is_free_;
  bool is_symmetric_;
  DMUMPS_STRUC_C data_{};
  // MUMPS keeps pointers to these.
  std::vector<MUMPS_INT> rows_;
  std::vector<MUMPS_INT> columns_;
  std::vector<double> values_;
  std::vector<MUMPS_INT> order_;
};

bool BlockFactors::are_available() { return true; }

BlockFactors::BlockFactors(const RunPattern& pattern, const Vector& is_free, bool is_symmetric)
    : mumps_(std::make_unique<Mumps>(pattern, is_free, is_symmetric)) {
  const ScopedTimer timer("analysis");
  mumps_->analyse(pattern);
}

double BlockFactors::operations() const { return mumps_->comm().max(mumps_->operations()); }
double BlockFactors::entries() const { return mumps_->comm().max(mumps_->entries()); }
double BlockFactors::bytes_per_rank() const { return mumps_->comm().max(mumps_->bytes_per_rank()); }

void BlockFactors::factorise(const SparseMatrix& matrix) {
  const ScopedTimer timer("factorisation");
  mumps_->factorise(matrix);
}

void BlockFactors::solve(Vector& block, bool is_transposed) { mumps_->solve(block, is_transposed); }

#else

class BlockFactors::Mumps {};

bool BlockFactors::are_available() { return false; }

BlockFactors::BlockFactors(const RunPattern&, const Vector&, bool) {
  throw RunError("this spoc was built without MUMPS");
}

double BlockFactors::operations() const { return HUGE_VAL; }
double BlockFactors::entries() const { return HUGE_VAL; }
double BlockFactors::bytes_per_rank() const { return HUGE_VAL; }
void BlockFactors::factorise(const SparseMatrix&) {}
void BlockFactors::solve(Vector&, bool) {}

#endif

BlockFactors::~BlockFactors() = default;

}  // namespace spoc
