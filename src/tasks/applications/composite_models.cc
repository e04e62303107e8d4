#include <cmath>
#include <numeric>

#include "spoc/algebra/linear/dense.h"
#include "spoc/base/hash.h"
#include "spoc/base/memory.h"
#include "spoc/base/watchdog.h"
#include "spoc/output/files/matrix_market.h"
#include "spoc/tasks/applications/applications.h"
#include "spoc/tasks/applications/dense_composite.h"
#include "spoc/tasks/applications/samples.h"

#include <fmt/format.h>

namespace spoc {
namespace {

constexpr std::size_t most_unknowns = 3000;

/// f(x) = 1/2 sum (row . x - response)^2 + l2_weight/2 |x|^2.
class LeastSquares {
 public:
  using RowVisitor = std::function<void(const Numbers& row, double response)>;
  /// Calls the visitor for each row, as often as it is asked to.
  using Rows = std::function<void(const RowVisitor&)>;

  LeastSquares(std::size_t n, const ApplicationSettings& settings, double l2_weight,
               const Parameter& size_key)
      : n_(n), settings_(settings), l2_weight_(l2_weight) {
    if (n > most_unknowns)
      size_key.reject("that makes " + std::to_string(n) +
                      " unknowns, and this dense solver takes 3000; give the problem as matrices");
  }

  /// In the unknowns x / scale, which give the normal equations a unit diagonal.
  MatrixResult solve(const Rows& rows, const SolverSettings& solver,
                     const RestartObserver& observer) {
    form_normal_equations(rows);
    DenseComposite problem;
    problem.gradient = [&](const Numbers& x) {
      Numbers gradient = times(hessian_, x);
      std::transform(gradient.begin(), gradient.end(), rhs_.begin(), gradient.begin(),
                     std::minus<>());
      return gradient;
    };
    problem.change = [&](const Numbers& from, const Numbers& to) {
      Numbers middle(n_);
      std::transform(from.begin(), from.end(), to.begin(), middle.begin(),
                     [](double a, double b) { return (a + b) / 2; });
      const Numbers slope = problem.gradient(middle);
      double sum = 0;
      for (std::size_t k = 0; k < n_; ++k) sum += slope[k] * (to[k] - from[k]);
      return sum;
    };
    problem.hessian = [&](const Numbers&) { return hessian_; };
    problem.value = [&](const Numbers& x) { return value(rows, x); };
    double vanishing_weight = 0;
    for (std::size_t k = 0; k < n_; ++k)
      vanishing_weight = std::max(vanishing_weight, std::abs(rhs_[k]) / scales_[k]);
    const double l1_weight =
        settings_.l1_weight * (settings_.has_relative_l1_weight ? vanishing_weight : 1);
    for (const double scale : scales_) problem.l1_weights.push_back(l1_weight * scale);
    problem.start.resize(n_);

    ProgramResult result = problem.solve(solver, observer);
    for (std::size_t k = 0; k < n_; ++k) result.x[k] *= scales_[k];
    return {std::move(result), std::nullopt};
  }

 private:
  void form_normal_equations(const Rows& rows) {
    hessian_.assign(n_ * n_, 0);
    rhs_.assign(n_, 0);
    const auto n = static_cast<Eigen::Index>(n_);
    DenseMatrix block(64, n);
    int count = 0;
    const auto add_rows = [&](Eigen::Index n_rows) {
      Eigen::Map<DenseMatrix> sum(hessian_.data(), n, n);
      if (n_rows > 0) add_transposed_product(block.topRows(n_rows), block.topRows(n_rows), sum);
    };
    rows([&](const Numbers& row, double response) {
      for (std::size_t j = 0; j < n_; ++j) rhs_[j] += row[j] * response;
      block.row(count % block.rows()) = Eigen::Map<const DenseVector>(row.data(), n);
      if (++count % block.rows() != 0) return;
      add_rows(block.rows());
      Watchdog::check("row", count);
    });
    add_rows(count % block.rows());
    for (std::size_t k = 0; k < n_; ++k) {
      const double diagonal = hessian_[k * n_ + k] += l2_weight_;
      scales_.push_back(diagonal > 0 ? 1 / std::sqrt(diagonal) : 1);
      rhs_[k] *= scales_[k];
    }
    for (std::size_t j = 0; j < n_; ++j)
      for (std::size_t i = 0; i < n_; ++i) hessian_[j * n_ + i] *= scales_[i] * scales_[j];
  }

  /// From the rows: the normal equations would lose a good fit's value to cancellation.
  double value(const Rows& rows, Numbers x) const {
    for (std::size_t k = 0; k < n_; ++k) x[k] *= scales_[k];
    double sum = l2_weight_ * std::inner_product(x.begin(), x.end(), x.begin(), 0.0);
    rows([&](const Numbers& row, double response) {
      sum += square(std::inner_product(x.begin(), x.end(), row.begin(), -response));
    });
    return sum / 2;
  }

  std::size_t n_;
  const ApplicationSettings& settings_;
  double l2_weight_;
  Numbers hessian_, rhs_, scales_;
};

MatrixFile read_whole(const Request& request, const char* path, GlobalIndex n_rows,
                      GlobalIndex n_columns) {
  const Parameter& key = request.parameters[path];
  if (key.text.empty()) key.reject("mpc needs this file");
  MatrixFile matrix;
  request.comm.agree_on<InputError>(
      [&] { matrix = read_matrix_market(Communicator(MPI_COMM_SELF), key.text); });
  if ((n_rows >= 0 && matrix.n_rows != n_rows) ||
      (n_columns >= 0 && matrix.n_columns != n_columns) || matrix.n_rows > 100000)
    key.reject(
        "its size does not fit: A is n x n, B is n x m and the initial state is n x 1, for n up to "
        "100000");
  return matrix;
}

/// Rows F with F^T F equal to the weight that a key names; none if it names no file.
std::vector<Numbers> weight_factor(const Request& request, const char* path, GlobalIndex size,
                                   bool must_be_definite) {
  const Parameter& key = request.parameters[path];
  if (key.text.empty()) return {};
  const MatrixFile file = read_whole(request, path, -1, -1);
  if (file.n_rows != size || (file.n_columns != size && file.n_columns != 1) ||
      size > static_cast<GlobalIndex>(most_unknowns))
    key.reject(fmt::format(
        "it must be {0} x {0}, or {0} x 1 for a diagonal, with at most 3000 rows", size));
  DenseMatrix weight = DenseMatrix::Zero(size, size);
  for (const Entry& entry : file.entries)
    weight(entry.row, file.n_columns == 1 ? entry.row : entry.column) += entry.value;
  const double rounding = 1e-12 * weight.norm();
  const Spectrum spectrum = spectrum_of(weight);
  if ((weight - weight.transpose()).norm() > rounding || spectrum.values[0] < -rounding ||
      (must_be_definite && spectrum.values[0] <= 0))
    key.reject(must_be_definite ? "it must be symmetric and positive definite"
                                : "it must be symmetric and positive semidefinite");
  std::vector<Numbers> rows(size, Numbers(size));
  for (GlobalIndex k = 0; k < size; ++k)
    for (GlobalIndex i = 0; i < size; ++i)
      rows[k][i] = std::sqrt(std::max(spectrum.values[k], 0.0)) * spectrum.vectors(i, k);
  return rows;
}

/// Each state holds its response to all inputs, and last its free value. An empty factor is the
/// identity.
void visit_states(const std::vector<Numbers>& states, const std::vector<Numbers>& factor,
                  const LeastSquares::RowVisitor& visit) {
  for (std::size_t k = 0; k < states.size(); ++k) {
    Numbers row = factor.empty() ? states[k] : Numbers(states[k].size());
    for (std::size_t i = 0; i < factor.size(); ++i)
      for (std::size_t j = 0; j < row.size() && factor[k][i] != 0; ++j)
        row[j] += factor[k][i] * states[i][j];
    visit(row, -row.back());
  }
}

/// By Box and Muller's formula, from numbers that depend on their index alone.
Samples random_samples(const Request& request) {
  const ApplicationSettings& settings = request.settings;
  if (!settings.data.empty())
    request.parameters["Application/Data"].reject("leave it out with Application/Random samples");
  if (settings.random_features < 1 || settings.random_features > static_cast<int>(most_unknowns))
    request.parameters["Application/Random features"].reject(
        "random samples need 1 to 3000 features");
  require_memory(request.comm,
                 2.0 * sizeof(Entry) * settings.random_samples * settings.random_features,
                 request.parameters["Application/Random samples"].origin() + ": the samples");
  std::uint64_t drawn = 0;
  const auto normal = [&] {
    drawn += 2;
    return std::sqrt(-2 * std::log(1 - uniform_of(drawn))) *
           std::cos(2 * M_PI * uniform_of(drawn + 1));
  };
  Samples samples{{}, settings.random_features, {}};
  while (samples.count() < settings.random_samples) {
    for (GlobalIndex j = 0; j < samples.n_features; ++j)
      samples.features.push_back({samples.count(), j, normal()});
    samples.responses.push_back(normal());
  }
  return samples;
}

}  // namespace

MatrixResult lasso(const Request& request, const SolverSettings& settings,
                   const RestartObserver& observer) {
  const Parameter& key = request.parameters["Application/Data"];
  Samples samples =
      request.settings.random_samples > 0 ? random_samples(request) : request.samples(true);
  LeastSquares problem(samples.n_features, request.settings, request.settings.l2_weight, key);
  if (request.settings.l2_weight == 0 && samples.count() < samples.n_features)
    request.parameters["Application/L2 weight"].reject(
        "with fewer samples than features it must be > 0, for a strictly convex problem");
  std::sort(samples.features.begin(), samples.features.end(),
            [](const auto& a, const auto& b) { return a.row < b.row; });
  const auto rows = [&](const LeastSquares::RowVisitor& visit) {
    auto entry = samples.features.begin();
    for (GlobalIndex i = 0; i < samples.count(); ++i) {
      Numbers row(samples.n_features);
      for (; entry != samples.features.end() && entry->row == i; ++entry)
        row[entry->column] += entry->value;
      visit(row, samples.responses[i]);
    }
  };
  return problem.solve(rows, settings, observer);
}

// f = 1/2 sum of s_t^T Q s_t + u_(t-1)^T R u_(t-1) for t = 1, ..., horizon, with the states
// eliminated.
MatrixResult model_predictive_control(const Request& request, const SolverSettings& settings,
                                      const RestartObserver& observer) {
  const MatrixFile b = read_whole(request, "Application/Input matrix", -1, -1);
  const MatrixFile a = read_whole(request, "Application/State matrix", b.n_rows, b.n_rows);
  const std::size_t n = b.n_columns * request.settings.horizon;
  LeastSquares problem(n, request.settings,
                       request.settings.input_weight.empty() ? request.settings.l2_weight : 0,
                       request.parameters["Application/Horizon"]);
  require_memory(
      request.comm, 16.0 * static_cast<double>(b.n_rows) * static_cast<double>(n + 1),
      request.parameters["Application/Horizon"].origin() + ": the responses of the states");
  const MatrixFile initial = read_whole(request, "Application/Initial state", b.n_rows, 1);
  const std::vector<Numbers> state_factor =
      weight_factor(request, "Application/State weight", b.n_rows, false);
  const std::vector<Numbers> final_factor =
      weight_factor(request, "Application/Final state weight", b.n_rows, false);
  const std::vector<Numbers> input_factor =
      weight_factor(request, "Application/Input weight", b.n_columns, true);
  const auto rows = [&](const LeastSquares::RowVisitor& visit) {
    std::vector<Numbers> states(b.n_rows, Numbers(n + 1));
    for (const Entry& entry : initial.entries) states[entry.row][n] += entry.value;
    for (int step = 0; step < request.settings.horizon; ++step) {
      std::vector<Numbers> next(b.n_rows, Numbers(n + 1));
      for (const Entry& entry : a.entries)
        for (std::size_t k = 0; k <= n; ++k)
          next[entry.row][k] += entry.value * states[entry.column][k];
      for (const Entry& entry : b.entries)
        next[entry.row][step * b.n_columns + entry.column] += entry.value;
      states = std::move(next);
      const bool is_final = step + 1 == request.settings.horizon && !final_factor.empty();
      visit_states(states, is_final ? final_factor : state_factor, visit);
      for (const Numbers& part : input_factor) {
        Numbers row(n);
        std::copy(part.begin(), part.end(), row.begin() + step * b.n_columns);
        visit(row, 0);
      }
    }
  };
  return problem.solve(rows, settings, observer);
}

}  // namespace spoc
