#include "spoc/physics/structure/shape_follower.h"

namespace spoc {
namespace {

/// As that of the state's solves for a density
constexpr double accuracy_of_follower = 1e-11;

/// The unknowns are the gauges' values z, the warming q at the quadratic nodes, the displacement d
/// over its gain, and the amounts a and b of the free motions:
///     z = Q (d - N a),   q = P y,   K d = G q - D b,   a = D^T d,   b = N^T G q.
class SparseForm {
 public:
  SparseForm(const Structure& structure, const std::shared_ptr<const Layout>& state_nodes)
      : body_(*structure.body()),
        gauges_(structure.gauges()),
        motions_(body_.free_motions()),
        state_nodes_(state_nodes),
        gain_(body_.gain_of({Quantity::Kind::displacement})),
        warming_(body_.mesh().level().nodes, 1),
        displacement_(body_.stiffness().rows(), 1),
        amounts_(motions_.motions().columns(), 1) {
    const LocalIndex n_values = gauges_.matrix->rows()->n_owned();
    unknowns_ = std::make_shared<Layout>(
        state_nodes->comm(),
        n_values + warming_.n_owned() + displacement_.n_owned() + 2 * amounts_.n_owned());
    GlobalIndex next = unknowns_->first_owned() + n_values;
    for (Vector* numbers : {&warming_, &displacement_, &amounts_}) {
      for (LocalIndex i = 0; i < numbers->n_owned(); ++i, next += numbers == &amounts_ ? 2 : 1)
        (*numbers)[i] = static_cast<double>(next);
      numbers->update_ghosts();
    }
    const NodeMatrix& stiffness = body_.stiffness();
    double sum = 0;
    for (LocalIndex i = 0; i < stiffness.nodes().n_owned(); ++i)
      sum += stiffness.block(stiffness.pattern().position(i, i)).trace();
    diagonal_ = unknowns_->comm().sum(sum) / static_cast<double>(stiffness.rows()->n_global());
  }

  Follower::Equations equations() {
    for (const Vector* numbers : {&warming_, &amounts_})
      for (LocalIndex i = 0; i < numbers->n_owned(); ++i)
        for (int k = 0; k < (numbers == &amounts_ ? 2 : 1); ++k)
          add((*numbers)[i] + k, (*numbers)[i] + k, 1);
    add_values();
    add_blocks(body_.stiffness(), displacement_, 1 / diagonal_);
    add_blocks(body_.expansion(), warming_, -1 / (gain_ * diagonal_));
    if (motions_.count() > 0) add_amounts();

    Entries of_state = body_.mesh().entries_from_finest();
    for (Entry& entry : of_state)
      entry.row = static_cast<GlobalIndex>(warming_[warming_.layout().local_index(entry.row)]);
    return {{unknowns_, unknowns_, own_}, {unknowns_, state_nodes_, of_state}};
  }

 private:
  void add(double row, double column, double value) {
    if (value != 0)
      own_.push_back({static_cast<GlobalIndex>(row), static_cast<GlobalIndex>(column), value});
  }

  double number_of_value(LocalIndex row) const {
    return static_cast<double>(unknowns_->first_owned() + row);
  }

  void add_values() {
    for (LocalIndex row = 0; row < gauges_.matrix->rows()->n_owned(); ++row)
      add(number_of_value(row), number_of_value(row), 1);
    gauges_.matrix->for_each(displacement_,
                             [&](LocalIndex row, GlobalIndex, double value, double d) {
                               add(number_of_value(row), d, -value / gauges_.state_factor * gain_);
                             });
  }

  void add_blocks(const NodeMatrix& matrix, const Vector& columns, double factor) {
    matrix.for_each_block([&](LocalIndex i, LocalIndex j, std::size_t k) {
      const NodeMatrix::ConstBlock block = matrix.block(k);
      for (Eigen::Index a = 0; a < block.rows(); ++a)
        for (Eigen::Index b = 0; b < block.cols(); ++b)
          add(displacement_[block.rows() * i + a], columns[block.cols() * j + b],
              factor * block(a, b));
    });
  }

  void add_amounts() {
    motions_.duals().for_each(amounts_, [&](LocalIndex k, GlobalIndex, double value, double a) {
      add(a, displacement_[k], -value);
      add(displacement_[k], a + 1, value);
    });
    for (GlobalIndex m = 0; m < motions_.count(); ++m) {
      const Vector amount = make_vector(amounts_, [&](std::size_t k, std::size_t) {
        return amounts_.layout().first_owned() + static_cast<GlobalIndex>(k) == m ? 1.0 : 0.0;
      });
      const double a = dot(amount, amounts_);
      const Vector motion = motions_.motions() * amount;
      const Vector seen = *gauges_.matrix * motion;
      for (LocalIndex row = 0; row < seen.n_owned(); ++row)
        add(number_of_value(row), a, seen[row] / gauges_.state_factor * gain_);
      const Vector work = body_.expansion().transposed_times(motion);
      for (LocalIndex i = 0; i < work.n_owned(); ++i)
        add(a + 1, warming_[i], -work[i] / (gain_ * diagonal_));
    }
  }

  const ElasticBody& body_;
  const ShapeGauges& gauges_;
  const FreeMotions& motions_;
  std::shared_ptr<const Layout> state_nodes_;
  double gain_;
  double diagonal_ = 0;
  /// The numbers of q, d and a. That of b follows a's.
  Vector warming_;
  Vector displacement_;
  Vector amounts_;
  std::shared_ptr<const Layout> unknowns_;
  Entries own_;
};

class ShapeFollower : public Follower {
 public:
  ShapeFollower(std::shared_ptr<const Structure> structure,
                std::shared_ptr<const Layout> state_nodes)
      : structure_(std::move(structure)),
        matrix_(*structure_->gauges().matrix),
        state_nodes_(std::move(state_nodes)) {
    // A density takes some hundred solves.
    structure_->body()->expect(200);
  }

  const std::shared_ptr<const Layout>& layout() const override { return matrix_.rows(); }
  double state_factor() const override { return structure_->gauges().state_factor; }

  Vector of(const Vector& state) const override {
    return matrix_ * structure_->response_to(state, accuracy_of_follower);
  }
  Vector pull_of(const Vector& forces) const override {
    return structure_->pull_of(matrix_.transposed_times(forces), accuracy_of_follower);
  }
  Equations equations() const override { return SparseForm(*structure_, state_nodes_).equations(); }

 private:
  std::shared_ptr<const Structure> structure_;
  const GeneralMatrix& matrix_;
  std::shared_ptr<const Layout> state_nodes_;
};

}  // namespace

std::shared_ptr<const Follower> make_shape_follower(std::shared_ptr<const Structure> structure,
                                                    std::shared_ptr<const Layout> state_nodes) {
  return std::make_shared<ShapeFollower>(std::move(structure), std::move(state_nodes));
}

}  // namespace spoc
