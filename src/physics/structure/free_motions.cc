#include "spoc/physics/structure/free_motions.h"

#include <Eigen/LU>
#include <cmath>

#include "spoc/algebra/elastic/rigid_body_cycle.h"
#include "spoc/base/all_to_all.h"
#include "spoc/mesh/connected_nodes.h"
#include "spoc/optimization/control/problem/proximal.h"

namespace spoc {
namespace {

using Eigen::Index;

/// Normals that agree to this are those of a flat face.
constexpr double rounding_of_normals = 1e-9;

/// Sums over a piece's restraints, as quadratic forms in the amounts of its rigid motions.
struct Resistance {
  /// Of the squared motion along those that are exact, and along the others
  DenseMatrix exact;
  DenseMatrix curved;
  /// What the error of the others' directions could explain
  DenseMatrix explained;

  DenseMatrix free_motions() const {
    constexpr double rounding = 1e-13;
    const Spectrum of_exact = spectrum_of(exact);
    DenseMatrix left =
        of_exact.vectors.leftCols((of_exact.values.array() <= rounding * exact.trace()).count());
    if (left.cols() == 0 || curved.trace() == 0) return left;
    left = left * spectrum_of(left.transpose() * curved * left).vectors;
    std::vector<Index> kept;
    for (Index m = 0; m < left.cols(); ++m)
      if (left.col(m).dot((curved - explained) * left.col(m)) <= rounding * curved.trace())
        kept.push_back(m);
    return left(Eigen::all, kept);
  }
};

/// The integrals of each shape function, and of that times x, y and z, as steps.
Vector moments_of(const GeneralSpace& space) {
  Vector moments(space.mesh().nodes, 4);
  space.for_each_cell(
      Space::Rule::matrices, [](LocalIndex) { return true; },
      [&](const ShapeTable& table) {
        for (std::size_t q = 0; q < table.n_points(); ++q)
          for (int k = 0; k < 4; ++k)
            table.add_to_rows(q, k == 0 ? 1 : table.places[q][k - 1], moments.step(k));
      });
  moments.add_ghosts_to_owners();
  return moments;
}

}  // namespace

FreeMotions::FreeMotions(const GeneralSpace& space, const std::vector<Restraint>& restraints,
                         const HeldNodes& held)
    : mesh_(space.mesh()) {
  find_pieces();
  find_free(restraints);
  GlobalIndex n_columns = 0;
  for (Piece& piece : pieces_)
    piece.first_column = std::exchange(n_columns, n_columns + piece.free.cols());
  make_matrices(space, held, n_columns);
  if (n_columns > 0) choose_pins(held);
}

void FreeMotions::find_pieces() {
  const Layout& nodes = *mesh_.nodes;
  const Vector labels = label_connected_nodes(mesh_, Vector(mesh_.nodes, 1, 1), true);
  std::vector<double> known;
  for (LocalIndex i = 0; i < nodes.n_owned(); ++i)
    if (labels[i] == static_cast<double>(nodes.global_index(i))) known.push_back(labels[i]);
  known = all_gather(nodes.comm(), known);
  pieces_.resize(known.size());
  for (LocalIndex i = 0; i < nodes.n_owned(); ++i) {
    piece_of_.push_back(
        static_cast<int>(std::lower_bound(known.begin(), known.end(), labels[i]) - known.begin()));
    pieces_[piece_of_[i]].extent.include(mesh_.points[i]);
  }
  for (Piece& piece : pieces_) piece.extent = piece.extent.over_ranks(nodes.comm());
}

DenseMatrix FreeMotions::rigid_motions(const Piece& piece, const Point& place) const {
  if (mesh_.is_axisymmetric) return Eigen::Vector2d(0, 1);
  return rigid_motions_at(piece.extent.scaled(place), mesh_.dimension());
}

void FreeMotions::find_free(const std::vector<Restraint>& restraints) {
  const Communicator& comm = mesh_.nodes->comm();
  const Index n = rigid_motions(pieces_[0], {}).cols();
  const DenseMatrix zero = DenseMatrix::Zero(n, n);
  std::vector<Resistance> sums(pieces_.size(), {zero, zero, zero});
  for (const auto& [node, direction, doubt] : restraints) {
    Resistance& sum = sums[piece_of_[node]];
    const DenseMatrix motions = rigid_motions(pieces_[piece_of_[node]], mesh_.points[node]);
    const DenseVector along = motions.transpose().lazyProduct(direction.head(motions.rows()));
    (doubt < rounding_of_normals ? sum.exact : sum.curved) += along * along.transpose();
    sum.explained += square(doubt) * motions.transpose().lazyProduct(motions);
    doubt_ = std::max(doubt_, doubt);
  }
  doubt_ = comm.max(doubt_);
  for (std::size_t p = 0; p < pieces_.size(); ++p) {
    for (DenseMatrix* sum : {&sums[p].exact, &sums[p].curved, &sums[p].explained})
      comm.sum_in_place(sum->data(), sum->size());
    pieces_[p].free = sums[p].free_motions();
  }
}

DenseMatrix FreeMotions::free_at(LocalIndex node, const Point& place, const HeldNodes& held) const {
  const Piece& piece = pieces_[piece_of_[node]];
  return held.projection(node).lazyProduct(
      rigid_motions(piece, place).lazyProduct(piece.free).eval());
}

void FreeMotions::make_matrices(const GeneralSpace& space, const HeldNodes& held,
                                GlobalIndex n_columns) {
  const Layout& nodes = *mesh_.nodes;
  const int dimension = mesh_.dimension();
  const Vector moments = n_columns > 0 ? moments_of(space) : Vector();
  // A motion is affine, so its integral against a shape function follows from the moments.
  const auto inertia_at = [&](LocalIndex i) {
    const Extent& extent = pieces_[piece_of_[i]].extent;
    const DenseMatrix here = free_at(i, mesh_.points[i], held);
    DenseMatrix inertia = moments.step(0)[i] * here;
    for (int d = 0; d < dimension; ++d) {
      Point moved = mesh_.points[i];
      moved[d] += extent.diameter();
      inertia += (moments.step(d + 1)[i] - moments.step(0)[i] * mesh_.points[i][d]) /
                 extent.diameter() * (free_at(i, moved, held) - here);
    }
    return inertia;
  };
  std::vector<DenseMatrix> masses;
  masses.reserve(pieces_.size());
  for (const Piece& piece : pieces_)
    masses.emplace_back(DenseMatrix::Zero(piece.free.cols(), piece.free.cols()));
  for (LocalIndex i = 0; n_columns > 0 && i < nodes.n_owned(); ++i)
    masses[piece_of_[i]] +=
        free_at(i, mesh_.points[i], held).transpose().lazyProduct(inertia_at(i));
  for (DenseMatrix& mass : masses) {
    nodes.comm().sum_in_place(mass.data(), mass.size());
    if (mass.size() > 0) mass = mass.inverse().eval();
  }

  const auto rows = widened(mesh_.nodes, dimension);
  const auto columns = even_layout(nodes.comm(), n_columns);
  const auto matrix_of = [&](const std::function<DenseMatrix(LocalIndex)>& block_at) {
    Entries entries;
    for (LocalIndex i = 0; n_columns > 0 && i < nodes.n_owned(); ++i) {
      const DenseMatrix block = block_at(i);
      for (Index a = 0; a < dimension; ++a)
        for (Index m = 0; m < block.cols(); ++m)
          if (block(a, m) != 0)
            entries.push_back({dimension * nodes.global_index(i) + a,
                               pieces_[piece_of_[i]].first_column + m, block(a, m)});
    }
    return GeneralMatrix(rows, columns, entries);
  };
  motions_ = matrix_of([&](LocalIndex i) { return free_at(i, mesh_.points[i], held); });
  duals_ = matrix_of(
      [&](LocalIndex i) -> DenseMatrix { return inertia_at(i).lazyProduct(masses[piece_of_[i]]); });
}

// Each pin goes where the motions that are still free are largest.
void FreeMotions::choose_pins(const HeldNodes& held) {
  constexpr int most_motions = 6;
  struct Choice {
    double size = 0;
    int rank = 0;
    LocalIndex node = 0;
    int axis = 0;
    std::array<double, most_motions> motions{};
  };
  const Communicator& comm = mesh_.nodes->comm();
  std::vector<DenseMatrix> still_free;
  still_free.reserve(pieces_.size());
  for (const Piece& piece : pieces_)
    still_free.emplace_back(DenseMatrix::Identity(piece.free.cols(), piece.free.cols()));
  for (int round = 0; round < most_motions; ++round) {
    std::vector<Choice> own(pieces_.size());
    for (LocalIndex i = 0; i < mesh_.nodes->n_owned(); ++i) {
      const int p = piece_of_[i];
      if (pieces_[p].free.cols() <= round) continue;
      const DenseMatrix motions = free_at(i, mesh_.points[i], held).lazyProduct(still_free[p]);
      Index axis = 0;
      if (const double size = motions.rowwise().norm().maxCoeff(&axis); size > own[p].size) {
        own[p] = {size, comm.rank(), i, static_cast<int>(axis)};
        Eigen::Map<DenseVector>(own[p].motions.data(), motions.cols()) = motions.row(axis) / size;
      }
    }
    const std::vector<Choice> all = all_gather(comm, own);
    for (std::size_t p = 0; p < pieces_.size(); ++p) {
      if (pieces_[p].free.cols() <= round) continue;
      Choice best;
      for (std::size_t k = p; k < all.size(); k += pieces_.size())
        if (all[k].size > best.size) best = all[k];
      const Eigen::Map<const DenseVector> stopped(best.motions.data(), still_free[p].cols());
      still_free[p] -= stopped * stopped.transpose();
      if (best.rank == comm.rank())
        pins_.push_back({best.node, held.projection(best.node).col(best.axis).normalized()});
    }
  }
}

void FreeMotions::pin(NodeMatrix& stiffness) const {
  for (const auto& [node, direction] : pins_)
    stiffness.diagonal(node) +=
        stiffness.diagonal(node).trace() * direction * direction.transpose();
}

void FreeMotions::balance(Vector& forces) const {
  if (count() > 0) forces.add(-1, *duals_ * motions_->transposed_times(forces));
}

void FreeMotions::take_off(Vector& displacement) const {
  if (count() > 0) displacement.add(-1, *motions_ * duals_->transposed_times(displacement));
}

std::optional<double> FreeMotions::imbalance_of(const Vector& forces) const {
  constexpr double error_of_quadrature = 1e-4;
  if (count() == 0) return std::nullopt;
  // A motion is at most about 1 in size, so the forces' own sum is the most that can drive it.
  Vector sizes = Vector::zeros_like(forces);
  const LocalIndex dimension = mesh_.dimension();
  for (int step = 0; step < forces.steps(); ++step)
    for (LocalIndex k = 0; k < forces.n_owned(); ++k)
      for (LocalIndex a = 0; a < dimension; ++a)
        sizes.step(step)[k] += std::abs(forces.step(step)[k - k % dimension + a]);
  const Vector drives = motions_->transposed_times(forces);
  const Vector most = motions_->absolute().transposed_times(sizes);
  const double share = max_magnitude(
      make_vector(drives, [&](std::size_t k, std::size_t) { return ratio(drives[k], most[k]); }));
  return share > error_of_quadrature + doubt_ / 10 ? std::optional(share) : std::nullopt;
}

}  // namespace spoc
