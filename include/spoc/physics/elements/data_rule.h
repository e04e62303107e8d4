#pragma once

#include <functional>

#include "spoc/base/config/field.h"
#include "spoc/mesh/mesh_level.h"
#include "spoc/physics/elements/frame.h"

namespace spoc {

/// Gauss rules for a cell or one of its sides, which halve it where a field jumps or has detail, as
/// its samples or its enclosure show.
class DataRule {
 public:
  static constexpr int whole_cell = -1;

  /// What a rule with 3 points per direction can miss of a field, by volume; infinite without an
  /// enclosure.
  struct Doubt {
    /// In the L2 norm
    double rough = 0;
    /// In its integral against a shape function
    double fine = 0;
    /// In the integral of its square, beyond what `fine` accounts for
    double of_square = 0;
    /// Of its values around the node
    double range = 0;

    static Doubt of(const Enclosure& field);
  };

  struct Node {
    Frame frame;
    /// In space, and as a share of the reference cell or side
    double weight = 0;
    double share = 0;
    double datum = 0;
    Doubt doubt;
  };

  /// A rule with 2 points per direction is that of the matrices. Only one that `finds_doubts` gives
  /// them to its nodes, and it halves until they are small.
  DataRule(const MeshLevel& mesh, int points_per_direction, int most_halvings = 0,
           bool finds_doubts = false);

  /// Valid until the next call. `field` may be null; `spread` is its range over the whole mesh. A
  /// bad value is an InputError on this rank alone.
  const std::vector<Node>& nodes(const Corners& corners, int side, const Field* field = nullptr,
                                 double time = 0, double spread = 0);

  /// Enough to make the error at a jump small beside that of the mesh; fewer where each step needs
  /// its own.
  static int usual_halvings(int dimension, bool varies_in_time);

 private:
  struct UnitRule {
    ReferenceCell reference;
    std::vector<CornerWeights> values;
    std::vector<double> shares;
    double measure = 1;
    /// By point: what its datum adds to the corner values of the best linear fit.
    std::vector<CornerWeights> fit;
  };
  struct Request {
    const Corners& corners;
    int side;
    const UnitRule& rule;
    const Field* field;
    double time;
    double spread;
  };

  static UnitRule unit_rule(ReferenceCell reference, int points_per_direction);
  /// `piece` has corners in the cell's local coordinates.
  void add_piece(const Request& request, const Corners& piece, int depth);
  Enclosure enclosure_on(const Request& request, const Corners& piece) const;
  bool has_doubt(const Request& request, const Corners& piece, std::size_t first_node);
  bool is_rough(const Request& request, const Corners& piece, const Node* first) const;

  ReferenceCell reference_;
  bool is_axisymmetric_;
  int most_halvings_;
  bool finds_doubts_;
  UnitRule cell_rule_;
  UnitRule side_rule_;
  /// Those from `n_nodes_` on are left from the call before.
  std::vector<Node> nodes_;
  std::size_t n_nodes_ = 0;
};

/// The interior of a cell, or of one of its sides.
Piece piece_of(const ReferenceCell& reference, const Corners& corners, int side, double time);

/// Collective. The range of a field's finite values at some of the cells' centres, and in the cells
/// in which it has detail.
double spread_of(const Field& field, const MeshLevel& mesh, double time);

}  // namespace spoc
