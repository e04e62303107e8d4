#include "spoc/algebra/factors/mumps.h"

#include <fmt/format.h>

#ifdef SPOC_HAVE_MUMPS
#include <dmumps_c.h>
#endif
#ifdef SPOC_HAVE_METIS
#include <metis.h>
#endif

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "spoc/base/all_to_all.h"
#include "spoc/base/error.h"

namespace spoc {

#ifdef SPOC_HAVE_MUMPS

namespace {

/// For each unknown its position, from 1, in an order by nested dissection of the blocks; empty if
/// MUMPS is to find its own. METIS's has a fifth less fill than those that Debian's MUMPS has, and
/// comes sooner. It is on rank 0, where MUMPS gathers the entries for its analysis too.
std::vector<MUMPS_INT> dissection_order([[maybe_unused]] const Layout& layout,
                                        [[maybe_unused]] const Mumps::Pattern& pattern,
                                        [[maybe_unused]] int block_size) {
#ifdef SPOC_HAVE_METIS
  constexpr idx_t fewest_nodes = 1000;
  auto n = static_cast<idx_t>(layout.n_global() / block_size);
  std::vector<std::array<idx_t, 2>> edges;
  for (std::size_t k = 0; k < pattern.rows.size(); ++k)
    if (const idx_t a = pattern.rows[k] / block_size, b = pattern.columns[k] / block_size; b < a)
      edges.push_back({a, b});
  if ((n < fewest_nodes && block_size == 1) ||
      2 * layout.comm().sum(static_cast<double>(edges.size())) >= std::numeric_limits<idx_t>::max())
    return {};
  edges = gather(layout.comm(), std::move(edges));
  if (edges.empty()) return {};
  if (block_size > 1) {
    std::sort(edges.begin(), edges.end());
    edges.erase(std::unique(edges.begin(), edges.end()), edges.end());
  }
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
  std::vector<MUMPS_INT> of_unknowns(layout.n_global());
  for (MUMPS_INT k = 0; k < layout.n_global(); ++k)
    of_unknowns[k] = positions[k / block_size] * block_size + k % block_size + 1;
  return of_unknowns;
#else
  return {};
#endif
}

}  // namespace

/// The numbers of `control` and `information` are those of ICNTL and INFOG in MUMPS's manual.
class Mumps::Instance {
 public:
  Instance(std::shared_ptr<const Layout> layout, Kind kind) : layout_(std::move(layout)) {
    data_.par = 1;
    data_.sym = kind == Kind::unsymmetric ? 0 : kind == Kind::definite ? 1 : 2;
    data_.comm_fortran = static_cast<MUMPS_INT>(MPI_Comm_c2f(layout_->comm().handle()));
    run(Job::start);
    for (const int stream : {1, 2, 3}) control(stream) = -1;
    if (kind == Kind::definite) control(8) = 0;  // Without pivoting, scaling changes nothing.
    // The least share of its column that a pivot may have. Each that is put off adds fill.
    if (kind == Kind::indefinite) data_.cntl[0] = 1e-4;
  }
  ~Instance() {
    data_.job = static_cast<MUMPS_INT>(Job::end);
    dmumps_c(&data_);
  }
  Instance(const Instance&) = delete;
  Instance& operator=(const Instance&) = delete;

  void analyse(Pattern pattern, int block_size) {
    order_ = dissection_order(*layout_, pattern, block_size);
    if (!order_.empty()) {
      control(7) = 1;
      data_.perm_in = order_.data();
    }
    pattern_ = std::move(pattern);
    for (int& row : pattern_.rows) ++row;
    for (int& column : pattern_.columns) ++column;
    data_.n = static_cast<MUMPS_INT>(layout_->n_global());
    control(18) = 3;  // Each rank gives its own entries.
    data_.nnz_loc = static_cast<MUMPS_INT8>(pattern_.rows.size());
    data_.irn_loc = pattern_.rows.data();
    data_.jcn_loc = pattern_.columns.data();
    run(Job::analysis);
  }

  void factorise(std::vector<double> values) {
    // In percent of what the analysis expects
    constexpr int most_extra_room = 5000;
    values_ = std::move(values);
    data_.a_loc = values_.data();
    data_.job = static_cast<MUMPS_INT>(Job::factorisation);
    dmumps_c(&data_);
    while (lacks_room() && control(14) < most_extra_room) {
      control(14) = 3 * std::max(control(14), 20);
      dmumps_c(&data_);
    }
    require_success();
  }

  void solve(Vector& block, bool is_transposed) {
    control(9) = is_transposed ? 0 : 1;
    control(27) = data_.nrhs = block.steps();
    if (layout_->comm().size() == 1)
      solve_alone(block);
    else
      solve_together(block);
  }

  double operations() const { return data_.rinfog[0]; }
  double entries() const {
    // A negative count is in millions.
    const double count = information(20) < 0 ? -1e6 * information(20) : information(20);
    return data_.sym != 0 ? 2 * count : count;
  }
  MUMPS_INT information(int number) const { return data_.infog[number - 1]; }

 private:
  enum class Job : std::int8_t { end = -2, start = -1, analysis = 1, factorisation, solution };

  MUMPS_INT& control(int number) { return data_.icntl[number - 1]; }

  void run(Job job) {
    data_.job = static_cast<MUMPS_INT>(job);
    dmumps_c(&data_);
    require_success();
  }

  /// The errors for which the manual advises a larger ICNTL(14)
  bool lacks_room() const {
    constexpr std::array errors{-8, -9, -11, -12, -14, -15, -17, -20};
    return std::count(errors.begin(), errors.end(), information(1)) > 0;
  }

  void require_success() const {
    constexpr std::array failed_allocations{-5, -7, -13, -19};
    const int error = information(1);
    if (error >= 0) return;
    if (lacks_room() || std::count(failed_allocations.begin(), failed_allocations.end(), error) > 0)
      throw RunError(
          fmt::format("MUMPS ran out of memory for sparse factors (its error {}); use more memory "
                      "or more machines",
                      error));
    throw RunError(fmt::format("MUMPS could not factorise a matrix{} (its error {})",
                               error == -10 ? ", which is singular" : "", error));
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

  std::shared_ptr<const Layout> layout_;
  DMUMPS_STRUC_C data_{};
  // MUMPS keeps pointers to these, and counts from 1.
  Pattern pattern_;
  std::vector<double> values_;
  std::vector<MUMPS_INT> order_;
};

bool Mumps::is_available() { return true; }

Mumps::Mumps(std::shared_ptr<const Layout> rows, Kind kind, Pattern pattern, int block_size) {
  if (rows->n_global() > std::numeric_limits<MUMPS_INT>::max())
    throw RunError("the matrix has more rows than MUMPS can count");
  instance_ = std::make_unique<Instance>(std::move(rows), kind);
  instance_->analyse(std::move(pattern), block_size);
}

double Mumps::operations() const { return instance_->operations(); }
double Mumps::entries() const { return instance_->entries(); }
double Mumps::bytes_per_rank() const { return 1e6 * instance_->information(16); }
double Mumps::bytes() const { return 1e6 * instance_->information(17); }
void Mumps::factorise(std::vector<double> values) { instance_->factorise(std::move(values)); }
void Mumps::solve(Vector& block, bool is_transposed) { instance_->solve(block, is_transposed); }

#else

class Mumps::Instance {};

bool Mumps::is_available() { return false; }

Mumps::Mumps(std::shared_ptr<const Layout>, Kind, Pattern, int) {
  throw RunError("this spoc was built without MUMPS");
}

double Mumps::operations() const { return HUGE_VAL; }
double Mumps::entries() const { return HUGE_VAL; }
double Mumps::bytes_per_rank() const { return HUGE_VAL; }
double Mumps::bytes() const { return HUGE_VAL; }
void Mumps::factorise(std::vector<double>) {}
void Mumps::solve(Vector&, bool) {}

#endif

Mumps::~Mumps() = default;

}  // namespace spoc
