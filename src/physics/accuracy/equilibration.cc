#include "spoc/physics/accuracy/equilibration.h"

#include <algorithm>
#include <numeric>

namespace spoc {
namespace {

/// Solves a small positive definite system in place, by Gaussian elimination.
void solve_definite(std::vector<double>& matrix, std::vector<double>& rhs) {
  const std::size_t n = rhs.size();
  for (std::size_t k = 0; k < n; ++k)
    for (std::size_t i = k + 1; i < n; ++i) {
      if (matrix[k * n + i] == 0) continue;
      const double factor = matrix[k * n + i] / matrix[k * n + k];
      for (std::size_t j = i; j < n; ++j) matrix[i * n + j] -= factor * matrix[k * n + j];
      rhs[i] -= factor * rhs[k];
    }
  for (std::size_t k = n; k-- > 0;) {
    for (std::size_t j = k + 1; j < n; ++j) rhs[k] -= matrix[k * n + j] * rhs[j];
    rhs[k] /= matrix[k * n + k];
  }
}

class Equilibration {
 public:
  Equilibration(const EllipticEquation& equation, const Vector& solution, Loads loads)
      : equation_(equation),
        mesh_(equation.mesh),
        reference_(mesh_.reference),
        solution_(solution),
        loads_(std::move(loads)),
        face_of_(static_cast<std::size_t>(mesh_.cells->n_local()) * reference_.n_sides(), -1) {
    for (std::size_t k = 0; k < mesh_.boundary.size(); ++k)
      face_of_[index_of(mesh_.boundary[k].cell, mesh_.boundary[k].side)] =
          static_cast<LocalIndex>(k);
  }

  void run(Vector& fluxes) {
    subtract_equation();
    const LocalIndex n = mesh_.nodes->n_owned();
    std::vector<std::size_t> starts(n + 2);
    for (const LocalIndex node : mesh_.cell_nodes)
      if (node < n) ++starts[node + 2];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    std::vector<std::size_t> entries(starts.back());
    for (std::size_t k = 0; k < mesh_.cell_nodes.size(); ++k)
      if (mesh_.cell_nodes[k] < n) entries[starts[mesh_.cell_nodes[k] + 1]++] = k;
    for (LocalIndex node = 0; node < n; ++node) {
      sides_.clear();
      defects_.clear();
      for (std::size_t k = starts[node]; k < starts[node + 1]; ++k)
        add_cell(static_cast<LocalIndex>(entries[k] / mesh_.n_corners()),
                 static_cast<int>(entries[k] % mesh_.n_corners()));
      balance();
      for (const Side& side : sides_) fluxes.step(side.side)[side.cell] += side.moment;
    }
  }

 private:
  /// A side of a cell of the patch that touches its node.
  struct Side {
    std::array<LocalIndex, 4> nodes;
    LocalIndex cell;
    int side;
    /// The cell's place in the patch
    std::size_t member;
    double moment;
    double conductance;
    /// What its face lets in, if this side lists the face
    double inflow;
    bool is_free;
  };

  std::size_t index_of(LocalIndex cell, int side) const {
    return static_cast<std::size_t>(cell) * reference_.n_sides() + side;
  }

  /// The loads become the residuals of the cells and faces, with the rule of the matrices.
  void subtract_equation() {
    DataRule rule(mesh_, 2);
    for (LocalIndex cell = 0; cell < mesh_.cells->n_local(); ++cell) {
      const CornerWeights values = mesh_.at_corners(cell, solution_.step(0));
      for (const DataRule::Node& node : rule.nodes(mesh_.corners(cell), DataRule::whole_cell)) {
        const Frame& frame = node.frame;
        medium_.move_to(equation_.medium(cell), frame.place);
        const Point flux = medium_.diffusion * frame.gradient(values);
        const double absorbed = medium_.reaction * frame.value(values);
        for (int c = 0; c < mesh_.n_corners(); ++c)
          loads_.of_cells[cell][c] -= node.weight * absorbed * frame.values[c];
        for (int d = 0; d < reference_.dimension; ++d) {
          const double along = node.weight * inner(flux, frame.inverse[d]);
          for (int c = 0; c < mesh_.n_corners(); ++c)
            loads_.of_cells[cell][c] -= along * frame.slopes[d][c];
        }
      }
    }
    for (std::size_t k = 0; k < mesh_.boundary.size(); ++k) {
      const BoundaryFace& face = mesh_.boundary[k];
      const CornerWeights values = mesh_.at_corners(face.cell, solution_.step(0));
      for (const DataRule::Node& node : rule.nodes(mesh_.corners(face.cell), face.side)) {
        const double lost =
            node.weight * equation_.robin(face, node.frame.place) * node.frame.value(values);
        for (int c = 0; c < mesh_.n_corners(); ++c)
          loads_.of_faces[k][c] -= lost * node.frame.values[c];
      }
    }
  }

  void add_cell(LocalIndex cell, int corner) {
    const Corners corners = mesh_.corners(cell);
    const CornerWeights values = mesh_.at_corners(cell, solution_.step(0));
    const int dimension = reference_.dimension;
    const int n_side_corners = reference_.is_simplex ? dimension : 1 << (dimension - 1);
    const double side_measure = reference_.is_simplex && dimension == 3 ? 0.5 : 1;
    for (int side = 0; side < reference_.n_sides(); ++side) {
      if (!reference_.side_has_corner(side, corner)) continue;
      // A linear flux has its moment where the shape function has its centre of mass.
      Point local = reference_.corner_place(corner);
      for (int d = 0; d < dimension; ++d)
        local[d] = reference_.is_simplex ? 1.0 / (dimension + 1)
                   : d == side / 2       ? local[d]
                                         : (1 + local[d]) / 3;
      Frame& frame = frame_;
      frame.move_to(reference_, corners, local);
      // The medium is that inside the cell, as it may jump at the side.
      if (!reference_.is_simplex) local[side / 2] = (1 + 8 * local[side / 2]) / 10;
      medium_.move_to(equation_.medium(cell),
                      reference_.is_simplex || medium_.is_at(equation_.medium(cell))
                          ? frame.place
                          : place_of(corners, local));
      const Point normal = frame.scaled_normal(side);
      const Point conducted = medium_.diffusion * normal;
      Side entry{{-1, -1, -1, -1},
                 cell,
                 side,
                 defects_.size(),
                 side_measure * inner(conducted, frame.gradient(values)) / n_side_corners,
                 inner(conducted, normal) / frame.determinant,
                 0,
                 false};
      for (int c = 0, next = 0; c < mesh_.n_corners(); ++c)
        if (reference_.side_has_corner(side, c)) entry.nodes[next++] = mesh_.nodes_of(cell)[c];
      std::sort(entry.nodes.begin(), entry.nodes.end());
      if (const LocalIndex face = face_of_[index_of(cell, side)]; face >= 0) {
        entry.is_free = equation_.is_dirichlet(mesh_.boundary[face]);
        entry.inflow = loads_.of_faces[face][corner];
      }
      sides_.push_back(entry);
    }
    defects_.push_back(-loads_.of_cells[cell][corner]);
  }

  Point place_of(const Corners& corners, const Point& local) const {
    const CornerWeights shares = reference_.shape_values(local);
    Point place{};
    for (int c = 0; c < mesh_.n_corners(); ++c)
      for (int d = 0; d < 3; ++d) place[d] += shares[c] * corners[c][d];
    return place;
  }

  /// The moments first meet the conditions of their faces. The cells' defects then flow off as the
  /// currents of a network, which is earthed at Dirichlet faces.
  void balance() {
    std::sort(sides_.begin(), sides_.end(),
              [](const Side& a, const Side& b) { return a.nodes < b.nodes; });
    const std::size_t n = defects_.size();
    network_.assign(n * n, 0);
    links_.clear();
    for (std::size_t k = 0; k < sides_.size(); ++k) {
      Side& side = sides_[k];
      if (k + 1 == sides_.size() || sides_[k + 1].nodes != side.nodes) {
        if (!side.is_free) side.moment = side.inflow;
        continue;
      }
      Side& other = sides_[++k];
      side.is_free = other.is_free = side.is_free || other.is_free;
      if (side.is_free) continue;
      const double both = side.conductance + other.conductance;
      const double inflow = side.inflow + other.inflow;
      side.moment += (inflow - side.moment - other.moment) * side.conductance / both;
      other.moment = inflow - side.moment;
      const double conductance = side.conductance * other.conductance / both;
      links_.emplace_back(k - 1, conductance);
      for (const std::size_t a : {side.member, other.member})
        for (const std::size_t b : {side.member, other.member})
          network_[a * n + b] += a == b ? conductance : -conductance;
    }
    // A faint leak takes what the Galerkin equation has not balanced.
    constexpr double leak = 1e-11;
    for (const Side& side : sides_) {
      defects_[side.member] -= side.moment;
      network_[side.member * (n + 1)] += (side.is_free ? 1 : leak) * side.conductance;
    }
    std::vector<double>& potentials = defects_;
    solve_definite(network_, potentials);
    for (Side& side : sides_)
      if (side.is_free) side.moment += side.conductance * potentials[side.member];
    for (const auto& [k, conductance] : links_) {
      const double current =
          conductance * (potentials[sides_[k].member] - potentials[sides_[k + 1].member]);
      sides_[k].moment += current;
      sides_[k + 1].moment -= current;
    }
  }

  const EllipticEquation& equation_;
  const MeshLevel& mesh_;
  ReferenceCell reference_;
  const Vector& solution_;
  Loads loads_;
  /// By cell and side: its entry in the mesh's boundary, or -1
  std::vector<LocalIndex> face_of_;
  LocalMedium medium_;
  Frame frame_;
  /// Of the present patch
  std::vector<Side> sides_;
  std::vector<double> defects_;
  std::vector<double> network_;
  /// The first of two sides that coincide, and the conductance between their cells
  std::vector<std::pair<std::size_t, double>> links_;
};

}  // namespace

Vector equilibrated_fluxes(const EllipticEquation& equation, const Vector& solution, Loads loads) {
  Vector fluxes(equation.mesh.cells, equation.mesh.reference.n_sides());
  solution.comm().agree_on<InputError>(
      [&] { Equilibration(equation, solution, std::move(loads)).run(fluxes); });
  fluxes.add_ghosts_to_owners();
  return fluxes;
}

}  // namespace spoc
