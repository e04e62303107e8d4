#include "spoc/algebra/elastic/node_matrix.h"

#include <cstring>
#include <numeric>
#include <tuple>

#include "spoc/base/all_to_all.h"

namespace spoc {
namespace {

template <int height, int width>
SPOC_VECTORIZED void multiply_blocks(const CsrPattern& pattern, const double* values,
                                     const double* x, double* y) {
  for (LocalIndex i = 0; i < pattern.n_rows(); ++i, y += height) {
    std::array<std::array<double, height>, width> sums{};
    for (std::size_t k = pattern.row_start[i]; k < pattern.row_start[i + 1]; ++k) {
      const double* const at_node = x + static_cast<std::size_t>(width) * pattern.columns[k];
      for (int b = 0; b < width; ++b)
        for (int a = 0; a < height; ++a) sums[b][a] += *values++ * at_node[b];
    }
    for (int a = 0; a < height; ++a) {
      y[a] = sums[0][a];
      for (int b = 1; b < width; ++b) y[a] += sums[b][a];
    }
  }
}

/// One unknown in each of the columns
using Lanes = std::array<double, NodeMatrix::columns_at_once>;

template <int height, int width>
SPOC_VECTORIZED void multiply_lanes(const CsrPattern& pattern, const double* values, const Lanes* x,
                                    Vector& y, int first, int count) {
  // The compiler keeps a row's sums in registers only as its own vectors.
  using Half = double __attribute__((vector_size(sizeof(Lanes) / 2), aligned(8), may_alias));
  for (LocalIndex i = 0; i < pattern.n_rows(); ++i) {
    Half sums[height][2]{};  // NOLINT(*-c-arrays): a template would drop the attributes
    for (std::size_t k = pattern.row_start[i]; k < pattern.row_start[i + 1]; ++k) {
      const auto* at_node =
          reinterpret_cast<const Half*>(x + static_cast<std::size_t>(width) * pattern.columns[k]);
      for (int b = 0; b < width; ++b, at_node += 2)
        for (int a = 0; a < height; ++a, ++values) {
          sums[a][0] += *values * at_node[0];
          sums[a][1] += *values * at_node[1];
        }
    }
    std::array<Lanes, height> row{};
    std::memcpy(row.data(), sums, sizeof row);
    for (int c = 0; c < count; ++c)
      for (int a = 0; a < height; ++a) y.step(first + c)[height * i + a] = row[a][c];
  }
}

template <int height, int width>
void multiply_columns(const CsrPattern& pattern, const double* values, const Vector& x, Vector& y) {
  for (int first = 0; first < x.steps(); first += NodeMatrix::columns_at_once) {
    const int count = std::min(NodeMatrix::columns_at_once, x.steps() - first);
    if (count == 1)
      return multiply_blocks<height, width>(pattern, values, x.step(first), y.step(first));
    std::vector<Lanes> lanes;
    lanes.reserve(x.layout().n_local());
    for (LocalIndex j = 0; j < x.layout().n_local(); ++j) {
      Lanes& own = lanes.emplace_back();
      for (int c = 0; c < count; ++c) own[c] = x.step(first + c)[j];
    }
    multiply_lanes<height, width>(pattern, values, lanes.data(), y, first, count);
  }
}

/// The rows of an interpolation for the ghosts too, with local coarse nodes.
struct LocalInterpolation {
  LocalInterpolation(const InterpolationRows& given, const std::shared_ptr<const Layout>& fine,
                     LocalIndex n_coarse)
      : rows(fine->n_local()) {
    constexpr int longest_row = 8;
    Vector columns(fine, longest_row);
    Vector weights(fine, longest_row);
    for (LocalIndex i = 0; i < fine->n_owned(); ++i)
      for (std::size_t k = given.row_start[i]; k < given.row_start[i + 1]; ++k) {
        const auto place = static_cast<int>(k - given.row_start[i]);
        columns.step(place)[i] = static_cast<double>(given.columns[k]);
        weights.step(place)[i] = given.weights[k];
      }
    columns.update_ghosts();
    weights.update_ghosts();
    const auto for_each_weight = [&](auto body) {
      for (LocalIndex i = 0; i < fine->n_local(); ++i)
        for (int place = 0; place < longest_row && weights.step(place)[i] != 0; ++place)
          body(i, static_cast<GlobalIndex>(columns.step(place)[i]), weights.step(place)[i]);
    };
    std::vector<GlobalIndex> needed;
    for_each_weight([&](LocalIndex, GlobalIndex node, double) { needed.push_back(node); });
    coarse = std::make_shared<Layout>(fine->comm(), n_coarse, std::move(needed));
    owned_columns.resize(coarse->n_local());
    for_each_weight([&](LocalIndex i, GlobalIndex node, double weight) {
      rows[i].emplace_back(coarse->local_index(node), weight);
      if (i < fine->n_owned()) owned_columns[coarse->local_index(node)].emplace_back(i, weight);
    });
  }

  std::shared_ptr<const Layout> coarse;
  std::vector<Transfer::Row> rows;
  std::vector<Transfer::Row> owned_columns;
};

}  // namespace

std::shared_ptr<const Layout> widened(const std::shared_ptr<const Layout>& nodes, int width) {
  if (width == 1) return nodes;
  std::vector<GlobalIndex> ghosts;
  for (LocalIndex i = nodes->n_owned(); i < nodes->n_local(); ++i)
    for (int c = 0; c < width; ++c) ghosts.push_back(width * nodes->global_index(i) + c);
  return std::make_shared<Layout>(nodes->comm(), width * nodes->n_owned(), std::move(ghosts));
}

CsrPattern pattern_of_runs(const Layout& nodes, const std::vector<LocalIndex>& runs, int run_length,
                           const std::vector<std::array<LocalIndex, 2>>& links) {
  std::vector<std::vector<std::size_t>> runs_at(nodes.n_owned());
  for (std::size_t k = 0; k < runs.size(); ++k)
    if (runs[k] < nodes.n_owned()) runs_at[runs[k]].push_back(k - k % run_length);
  CsrPattern pattern;
  std::vector<LocalIndex> last_row(nodes.n_local(), -1);
  auto link = links.begin();
  for (LocalIndex i = 0; i < nodes.n_owned(); ++i) {
    const auto couple = [&](LocalIndex j) {
      if (std::exchange(last_row[j], i) != i) pattern.columns.push_back(j);
    };
    for (const std::size_t first : runs_at[i]) std::for_each_n(&runs[first], run_length, couple);
    for (; link != links.end() && (*link)[0] == i; ++link) couple((*link)[1]);
    std::sort(pattern.columns.begin() + static_cast<std::ptrdiff_t>(pattern.row_start.back()),
              pattern.columns.end());
    pattern.end_row();
  }
  return pattern;
}

NodeMatrix::NodeMatrix(std::shared_ptr<const Layout> nodes,
                       std::shared_ptr<const CsrPattern> pattern, int height, int width)
    : nodes_(std::move(nodes)),
      pattern_(std::move(pattern)),
      height_(height),
      width_(width),
      rows_(widened(nodes_, height)),
      columns_(width == height ? rows_ : widened(nodes_, width)),
      values_(pattern_->columns.size() * block_size()) {}

void NodeMatrix::add(const std::vector<LocalIndex>& nodes, const DenseMatrix& matrix) {
  const auto count = static_cast<Eigen::Index>(nodes.size());
  for (Eigen::Index i = 0; i < count; ++i)
    for (Eigen::Index j = 0; j < count; ++j) {
      double* sums = nullptr;
      if (nodes[i] < nodes_->n_owned()) {
        sums = block(pattern_->position(nodes[i], nodes[j])).data();
      } else {
        outgoing_.push_back({nodes_->global_index(nodes[i]), nodes_->global_index(nodes[j]), {}});
        sums = outgoing_.back().values.data();
      }
      for (int b = 0; b < width_; ++b)
        for (int a = 0; a < height_; ++a) *sums++ += matrix(height_ * i + a, width_ * j + b);
    }
}

std::vector<NodeMatrix::SentBlock> NodeMatrix::at_owners(std::vector<SentBlock> blocks,
                                                         const Layout& nodes) {
  const std::vector<std::int64_t> offsets = nodes.comm().offsets(nodes.n_owned());
  std::vector<std::vector<SentBlock>> by_rank(nodes.comm().size());
  for (const SentBlock& sent : std::exchange(blocks, {}))
    by_rank[owner_of(sent.row, offsets)].push_back(sent);
  return all_to_all(nodes.comm(), by_rank);
}

void NodeMatrix::add_owned(const std::vector<SentBlock>& blocks) {
  for (const SentBlock& sent : blocks)
    block(pattern_->position(nodes_->local_index(sent.row), nodes_->local_index(sent.column))) +=
        ConstBlock(sent.values.data(), height_, width_);
}

void NodeMatrix::finish() { add_owned(at_owners(std::exchange(outgoing_, {}), *nodes_)); }

Vector NodeMatrix::operator*(const Vector& x) const {
  const auto multiply = width_ == 3    ? multiply_columns<3, 3>
                        : width_ == 2  ? multiply_columns<2, 2>
                        : height_ == 3 ? multiply_columns<3, 1>
                                       : multiply_columns<2, 1>;
  x.update_ghosts();
  Vector y = Vector::uninitialized(rows_, x.steps());
  multiply(*pattern_, values_.data(), x, y);
  return y;
}

Vector NodeMatrix::transposed_times(const Vector& y) const {
  Vector x(columns_, y.steps());
  for (int step = 0; step < y.steps(); ++step)
    for_each_block(
        [&, in = y.step(step), out = x.step(step)](LocalIndex i, LocalIndex j, std::size_t k) {
          for (int b = 0; b < width_; ++b)
            for (int a = 0; a < height_; ++a)
              out[width_ * j + b] += block(k)(a, b) * in[height_ * i + a];
        });
  x.add_ghosts_to_owners();
  return x;
}

Vector NodeMatrix::residual(Vector rhs, const Vector& x) const {
  x.update_ghosts();
  for (int step = 0; step < x.steps(); ++step)
    for (LocalIndex row = 0; row < rhs.n_owned(); ++row) {
      const LocalIndex i = row / height_;
      long double sum = rhs.step(step)[row];
      for (std::size_t k = pattern_->row_start[i]; k < pattern_->row_start[i + 1]; ++k)
        for (int b = 0; b < width_; ++b)
          sum -= static_cast<long double>(block(k)(row % height_, b)) *
                 x.step(step)[width_ * pattern_->columns[k] + b];
      rhs.step(step)[row] = static_cast<double>(sum);
    }
  return rhs;
}

NodeMatrix NodeMatrix::from_blocks(std::vector<SentBlock> blocks, const Layout& owners) const {
  blocks = at_owners(std::move(blocks), owners);
  std::vector<GlobalIndex> needed(blocks.size());
  std::transform(blocks.begin(), blocks.end(), needed.begin(),
                 [](const SentBlock& sent) { return sent.column; });
  const auto nodes = std::make_shared<Layout>(owners.comm(), owners.n_owned(), std::move(needed));
  std::vector<std::array<LocalIndex, 2>> links(blocks.size());
  std::transform(blocks.begin(), blocks.end(), links.begin(), [&](const SentBlock& sent) {
    return std::array{nodes->local_index(sent.row), nodes->local_index(sent.column)};
  });
  std::sort(links.begin(), links.end());
  NodeMatrix matrix(nodes, std::make_shared<CsrPattern>(pattern_of_runs(*nodes, {}, 1, links)),
                    height_, width_);
  matrix.add_owned(blocks);
  return matrix;
}

NodeMatrix NodeMatrix::galerkin_product(const InterpolationRows& interpolation,
                                        LocalIndex n_coarse) const {
  const LocalInterpolation local(interpolation, nodes_, n_coarse);
  const Layout& coarse = *local.coarse;
  std::vector<SentBlock> blocks;
  // By coarse node: its latest block as a column, counted from 1
  std::vector<std::size_t> latest(coarse.n_local());
  for (LocalIndex row = 0; row < coarse.n_local(); ++row) {
    const std::size_t n_before = blocks.size();
    for (const auto& [i, left] : local.owned_columns[row])
      for (std::size_t k = pattern_->row_start[i]; k < pattern_->row_start[i + 1]; ++k)
        for (const auto& [column, right] : local.rows[pattern_->columns[k]]) {
          if (latest[column] <= n_before) {
            blocks.push_back({coarse.global_index(row), coarse.global_index(column), {}});
            latest[column] = blocks.size();
          }
          for (std::size_t e = 0; e < block_size(); ++e)
            blocks[latest[column] - 1].values[e] += left * right * values_[k * block_size() + e];
        }
  }
  return from_blocks(std::move(blocks), coarse);
}

}  // namespace spoc
