#pragma once

#include <Eigen/SparseCore>

#include "spoc/algebra/linear/general_matrix.h"
#include "spoc/physics/equation/problem_settings.h"
#include "spoc/physics/general/general_space.h"

namespace spoc {

/// Objective/Field on this rank's observed faces or cells, as a quadratic function on each. Its
/// values lie at sites: nodes, of which faces share one only where the value is the same on both.
/// The rows are all sites for the first component, then all for the second, and so on.
class ObservedShape {
 public:
  struct Site {
    LocalIndex node;
    Point place;
    /// The normal, on a face
    Eigen::Vector3d direction;
  };

  /// Collective. It is an InputError if nothing is observed.
  ObservedShape(const ProblemSettings& settings, const MeshLabels& labels,
                const GeneralSpace& space);

  const std::vector<Site>& sites() const { return sites_; }
  Eigen::Index n_sites() const { return static_cast<Eigen::Index>(sites_.size()); }
  Eigen::Index n_components() const { return static_cast<Eigen::Index>(axes_.size()); }
  Eigen::Index n_rows() const { return n_sites() * n_components(); }
  /// From the displacement to the rows, which count from this rank's first. It can be taken once.
  Entries take_entries() { return std::exchange(entries_, {}); }
  /// Of one component
  const Eigen::SparseMatrix<double>& mass() const { return mass_; }
  /// The area or volume, over all ranks
  double size() const { return size_; }
  /// By row and step
  const DenseMatrix& target() const { return target_; }
  /// What the row is a component of, along this: of the displacement, or of the normal one's
  /// gradient
  Eigen::Vector3d direction_of(Eigen::Index row) const;

 private:
  /// What a node's displacement along its normal adds to the gradient at a site
  struct SlopeShare {
    int site;
    int of_site;
    Eigen::Vector3d gradient;
  };
  using Masses = std::vector<Eigen::Triplet<double>>;

  int site_at(const Site& site);
  void add_faces(const Space::FaceFilter& is_observed, Masses& masses);
  /// Returns the site of each node of the table, or -1 for one that is off the face.
  std::vector<int> add_face(const ShapeTable& at_nodes);
  void add_cells(const Space::CellFilter& is_observed, Masses& masses);
  void choose_axes(const std::vector<Field>& target);
  void make_entries();
  void read_target(const ProblemSettings& settings);

  const GeneralSpace& space_;
  Quantity quantity_;
  std::vector<Site> sites_;
  std::multimap<LocalIndex, int> sites_at_;
  std::vector<SlopeShare> slope_shares_;
  /// Of each component
  std::vector<int> axes_;
  Entries entries_;
  Eigen::SparseMatrix<double> mass_;
  double size_ = 0;
  DenseMatrix target_;
};

}  // namespace spoc
