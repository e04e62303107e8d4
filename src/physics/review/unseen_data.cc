// Data that lie between the times or the places at which they are read.
#include <fmt/format.h>

#include "spoc/base/all_to_all.h"
#include "spoc/mesh/point_location.h"
#include "spoc/physics/elements/data_detail.h"
#include "spoc/physics/elements/data_rule.h"
#include "spoc/physics/equation/step_means.h"
#include "spoc/physics/review/review.h"

namespace spoc {
namespace {

/// How a field of the cells is read.
enum class Reading : std::uint8_t { at_nodes, at_gauss_points };

/// Looks for values that are well outside the range of those that the mesh reads.
class DetailSearch {
 public:
  DetailSearch(const MeshLevel& mesh, const Field& field, double time, Reading reading,
               const std::function<bool(LocalIndex)>& is_used)
      : mesh_(mesh), field_(field), time_(time), spread_(spread_of(field, mesh, time)) {
    for (const LocalIndex cell : cells_with_detail(field, mesh, time, 0.05 * spread_))
      if (is_used(cell)) cells_.push_back(cell);
    const Communicator& comm = mesh.cells->comm();
    if (!comm.any(!cells_.empty())) return;
    DataRule gauss(mesh, 2);
    comm.agree_on<InputError>([&] {
      for (const LocalIndex cell : cells_) {
        const Corners corners = mesh.corners(cell);
        for (int c = 0; reading == Reading::at_nodes && c < mesh.n_corners(); ++c) see(corners[c]);
        if (reading == Reading::at_gauss_points)
          for (const DataRule::Node& node : gauss.nodes(corners, DataRule::whole_cell))
            see(node.frame.place);
      }
      // In all other cells the field is nearly linear.
      for (LocalIndex cell = 0; cell < mesh.cells->n_owned(); ++cell)
        if (!std::binary_search(cells_.begin(), cells_.end(), cell) && is_used(cell))
          see(mesh.centre(cell));
    });
    low_ = -comm.max(-low_);
    high_ = comm.max(high_);
  }

  /// Collective.
  void warn_of_any(const char* remedy, Remarks& remarks) const {
    Sighting worst{0, 0, {}};
    DataRule rule(mesh_, 3, DataRule::usual_halvings(mesh_.dimension(), false));
    for (const LocalIndex cell : cells_) {
      const Corners corners = mesh_.corners(cell);
      const Enclosure values =
          field_.over(piece_of(mesh_.reference, corners, DataRule::whole_cell, time_));
      if (!values.is_finite() ||
          std::max(excess(values.low), excess(values.high)) <= 1.1 * worst.excess)
        continue;
      try {
        for (const DataRule::Node& node :
             rule.nodes(corners, DataRule::whole_cell, &field_, time_, spread_))
          if (excess(node.datum) > worst.excess)
            worst = {excess(node.datum), node.datum, node.frame.place};
      } catch (const InputError&) {
        // The field need only be finite where it is read.
      }
    }
    for (const Sighting& other : all_gather(mesh_.cells->comm(), std::vector{worst}))
      if (std::tie(other.excess, other.place) > std::tie(worst.excess, worst.place)) worst = other;
    if (worst.excess > 0)
      remarks.warn(
          fmt::format("{}: the mesh misses a part of it: it is {:.4g} at {}, but from {:.4g} to "
                      "{:.4g} where it is read; refine the mesh{}",
                      field_.origin, worst.value, describe_place(worst.place, mesh_.dimension()),
                      low_, high_, remedy));
  }

 private:
  struct Sighting {
    double excess;
    double value;
    Point place;
  };

  void see(const Point& place) {
    const double value = field_(place, time_);
    low_ = std::fmin(low_, value);
    high_ = std::fmax(high_, value);
  }

  /// Beyond the range that is read, and beyond as much again. A thin layer of a small value counts
  /// too.
  double excess(double value) const {
    const double margin = high_ - low_ + 1e-3 * std::max(-low_, high_);
    return std::max(value - high_ - margin, low_ > 0 && value > 0
                                                ? std::max(low_ - margin, low_ / 4) - value
                                                : low_ - margin - value);
  }

  const MeshLevel& mesh_;
  const Field& field_;
  double time_;
  double spread_;
  std::vector<LocalIndex> cells_;
  double low_ = HUGE_VAL;
  double high_ = -HUGE_VAL;
};

}  // namespace

void review_steps(const Reviewed& model, Remarks& remarks) {
  constexpr double allowed_error = 0.05;
  const ProblemSettings& settings = model.settings;
  std::vector<Reviewed::Datum> data = model.equation_data();
  data.push_back({"Value", &settings.control_value});
  if (settings.tracks_field() && !settings.observes_final_time_only)
    data.push_back({"Desired state", &settings.desired_state});
  for (const Reviewed::Datum& datum : data) {
    const bool is_source = datum.is_source;
    if (is_source && settings.integrates_data) continue;
    const std::optional<double> share = share_seen_by_steps(
        *datum.field, settings.time, Piece::between(model.extent.low, model.extent.high, 0));
    if (share && std::abs(*share - 1) > allowed_error)
      remarks.warn(
          fmt::format("{}: it changes between the time steps, which see about {:.0f}% of its "
                      "integral over time; use more steps{}",
                      datum.field->origin, 100 * *share,
                      is_source ? ", or set Objective/Data = integrated" : ""));
  }
}

void review_detail(const Reviewed& model, Remarks& remarks) {
  const ProblemSettings& settings = model.settings;
  const MeshLevel& mesh = model.mesh;
  const double time = settings.time.time_of(settings.time.n_vectors() / 2);
  constexpr const char* or_integrate = ", or set Objective/Data = integrated";
  if (settings.tracks_field() && !settings.observes_boundary() && !settings.integrates_data &&
      settings.desired_state.enclosure) {
    const Region region(settings.observed_region, model.labels.cells);
    const auto is_observed = [&](LocalIndex cell) { return region.contains(mesh, cell); };
    DetailSearch(mesh, settings.desired_state, time, Reading::at_nodes, is_observed)
        .warn_of_any(or_integrate, remarks);
  }

  // A field of a medium is known by its origin, which all its copies share.
  for (const Reviewed::Datum& datum : model.equation_data()) {
    const Field& field = *datum.field;
    const bool is_source = datum.is_source;
    if (!field.varies_in_space || !field.enclosure || (is_source && settings.integrates_data))
      continue;
    std::vector<bool> has_it;
    for (const Terms& medium : model.media) {
      const Term* const term = medium.find(datum.key);
      has_it.push_back(term != nullptr &&
                       (is_source ? term->source && term->source->origin == field.origin
                                  : !term->coefficients.empty() &&
                                        term->coefficients[0].origin == field.origin));
    }
    if (std::count(has_it.begin(), has_it.end(), true) == 0) continue;
    const Reading reading = is_source && settings.equation.materials.empty()
                                ? Reading::at_nodes
                                : Reading::at_gauss_points;
    DetailSearch(mesh, field, time, reading, [&](LocalIndex cell) -> bool {
      return has_it[mesh.cell_tags[cell]];
    }).warn_of_any(is_source ? or_integrate : "", remarks);
  }
}

}  // namespace spoc
