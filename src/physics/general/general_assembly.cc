#include "spoc/physics/general/general_assembly.h"

#include <list>

#include "spoc/physics/general/element_forms.h"

namespace spoc {
namespace {

using Eigen::Index;

class GeneralAssembly {
 public:
  GeneralAssembly(const AssemblySetting& setting, const GeneralSpace& space,
                  const GlobalPattern& pattern, double time, bool is_first_step)
      : setting_(setting),
        space_(space),
        mesh_(space.mesh()),
        time_(time),
        use_supg_(setting.problem.equation.use_supg && setting.problem.equation.has(Term::wind)),
        sums_(mesh_) {
    const ProblemSettings& problem = setting.problem;
    const auto n = static_cast<Index>(space.linear_shapes().size());
    linear_shapes_ = DenseMatrix::Zero(n, n);
    for (Index i = 0; i < n; ++i)
      for (int c = 0; c < mesh_.n_corners(); ++c)
        linear_shapes_(i, c) = space.linear_shapes()[i][c];

    const auto want = [&](MatrixValues LevelSums::*which, bool is_wanted, bool is_symmetric) {
      if (!is_wanted) return;
      wanted_.push_back(which);
      matrices_.emplace_back(pattern, is_symmetric);
    };
    const bool has_own_control =
        mesh_.is_quadratic || problem.has_boundary_control() || problem.control_has_own_cells();
    want(&LevelSums::mass, true, true);
    want(&LevelSums::stiffness, true, !problem.equation.has(Term::wind));
    want(&LevelSums::forcing, use_supg_, false);
    want(&LevelSums::capacity, setting.has_capacity, !use_supg_);
    want(&LevelSums::observed_mass, is_first_step && !setting.observes_all_cells(), true);
    want(&LevelSums::control_mass, is_first_step && has_own_control, true);
    want(&LevelSums::actuation, has_own_control && problem.has_density, false);
    sums_.pattern = pattern.runs();
    sums_.weights = sums_.observed_weights = Vector(mesh_.nodes, 1);
    if (setting.has_capacity) sums_.lumped_capacity = sums_.weights;
  }

  LevelSums run() {
    mesh_.nodes->comm().agree_on<InputError>([&] {
      space_.for_each_cell(
          use_supg_ ? Space::Rule::with_hessians : Space::Rule::matrices,
          [](LocalIndex) { return true; }, [&](const ShapeTable& table) { add_cell(table); });
      space_.for_each_face(
          Space::Rule::matrices,
          [&](const BoundaryFace& face) {
            return setting_.conditions[face.tag].terms.has(Term::reaction) ||
                   setting_.controls_face(mesh_, face) || setting_.observes_face(mesh_, face);
          },
          [&](const BoundaryFace& face, const ShapeTable& table) { add_face(face, table); });
    });
    auto which = wanted_.begin();
    for (GlobalMatrix& matrix : matrices_) sums_.*(*which++) = matrix.finish();
    for (Vector* v :
         {&sums_.weights, &sums_.observed_weights, &sums_.lumped_capacity, &sums_.row_sums})
      if (!v->empty()) v->add_ghosts_to_owners();
    return std::move(sums_);
  }

 private:
  void add_cell(const ShapeTable& table) {
    const ElementForms forms(mesh_, table, setting_.media[mesh_.cell_tags[table.cell]], time_,
                             setting_.has_capacity ? Term::all_parts : Term::steady_parts,
                             use_supg_);
    const DenseMatrix mass = forms.mass();
    const DenseMatrix forcing = forms.is_upwinded() ? forms.forcing() : mass;
    sums_.is_upwinded = sums_.is_upwinded || forms.is_upwinded();
    add(&LevelSums::mass, table, mass);
    add(&LevelSums::forcing, table, forcing);
    add(table, forms.lumped_mass(), sums_.weights);
    add_stiffness(table, forms);
    if (setting_.has_capacity) {
      add(&LevelSums::capacity, table, forms.capacity());
      add(table, forms.lumped_capacity(), sums_.lumped_capacity);
    }
    if (!setting_.problem.observes_boundary() && setting_.observed.contains(mesh_, table.cell))
      add_observed(table, forms, mass);
    if (setting_.controls_cell(mesh_, table.cell))
      add_control(
          table, mass,
          setting_.problem.controls_coefficient ? forms.lumped_mass().asDiagonal() : forcing);
  }

  void add_face(const BoundaryFace& face, const ShapeTable& table) {
    const ElementForms forms(mesh_, table, setting_.conditions[face.tag].terms, time_,
                             Term::reaction, false);
    const DenseMatrix mass = forms.mass();
    if (forms.has_reaction()) add_stiffness(table, forms);
    if (setting_.observes_face(mesh_, face)) add_observed(table, forms, mass);
    if (setting_.controls_face(mesh_, face))
      add_control(table, mass,
                  setting_.problem.controls_coefficient ? mass.rowwise().sum().asDiagonal() : mass);
  }

  void add_stiffness(const ShapeTable& table, const ElementForms& forms) {
    add(&LevelSums::stiffness, table, forms.stiffness());
    if (!forms.has_reaction()) return;
    sums_.has_zero_order_term = true;
    add(table, forms.reaction_sums(), sums_.row_sums);
  }

  void add_observed(const ShapeTable& table, const ElementForms& forms, const DenseMatrix& mass) {
    add(&LevelSums::observed_mass, table, mass);
    add(table, forms.lumped_mass(), sums_.observed_weights);
  }

  void add_control(const ShapeTable& table, const DenseMatrix& mass, const DenseMatrix& forcing) {
    const DenseMatrix linear_mass =
        linear_shapes_.transpose().lazyProduct(DenseMatrix(mass.lazyProduct(linear_shapes_)));
    add(&LevelSums::control_mass, table, linear_mass);
    if (!setting_.problem.has_density) return;
    add(&LevelSums::actuation, table, forcing.lazyProduct(linear_shapes_));
    const Index n = mesh_.n_corners();
    sums_.lumping_factor =
        std::max(sums_.lumping_factor, lumping_factor_of(linear_mass.topLeftCorner(n, n)));
    if (mesh_.hanging[table.cell].mask != 0)
      sums_.note_hanging_weights(table.cell, at_corners(linear_mass.rowwise().sum()));
  }

  void add(MatrixValues LevelSums::*which, const ShapeTable& table, const DenseMatrix& local) {
    auto wanted = wanted_.begin();
    for (GlobalMatrix& matrix : matrices_)
      if (*wanted++ == which) matrix.add(table, local);
  }

  void add(const ShapeTable& table, const DenseVector& local, Vector& sums) const {
    if (mesh_.hanging[table.cell].mask != 0)
      return sums_.add_to_nodes(table.cell, at_corners(local), sums);
    for (Index i = 0; i < local.size(); ++i) sums[table.nodes[i]] += local[i];
  }

  /// For a linear cube, which is never mirrored
  static CornerWeights at_corners(const DenseVector& local) {
    CornerWeights values{};
    std::copy(local.begin(), local.end(), values.begin());
    return values;
  }

  /// The least gamma with W <= gamma M. A face has no weight at the other corners.
  static double lumping_factor_of(DenseMatrix mass) {
    DenseVector weights = mass.rowwise().sum();
    for (Index c = 0; c < weights.size(); ++c)
      if (weights[c] == 0) mass(c, c) = weights[c] = 1;
    const DenseVector scales = weights.cwiseSqrt().cwiseInverse();
    return 1 / spectrum_of(scales.asDiagonal() * mass * scales.asDiagonal()).values[0];
  }

  const AssemblySetting& setting_;
  const GeneralSpace& space_;
  const MeshLevel& mesh_;
  double time_;
  bool use_supg_;
  LevelSums sums_;
  /// Takes the values at the corners to those at all nodes of an element.
  DenseMatrix linear_shapes_;
  /// The members of `sums_` that this step needs, and their matrices
  std::vector<MatrixValues LevelSums::*> wanted_;
  std::list<GlobalMatrix> matrices_;
};

}  // namespace

LevelSums assemble_generally(const AssemblySetting& setting, const GeneralSpace& space,
                             const GlobalPattern& pattern, double time, bool is_first_step) {
  return GeneralAssembly(setting, space, pattern, time, is_first_step).run();
}

}  // namespace spoc
