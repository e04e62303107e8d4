// Faces that touch, and faces that radiate.
#include <fmt/format.h>

#include "spoc/base/all_to_all.h"
#include "spoc/base/text.h"
#include "spoc/mesh/point_location.h"
#include "spoc/physics/elements/space.h"
#include "spoc/physics/review/review.h"

namespace spoc {
namespace {

/// By boundary tag
std::vector<double> areas_in_contact(const Reviewed& model) {
  const Groups& groups = model.labels.boundaries;
  std::vector<double> areas(groups.n_tags);
  make_linear_space(model.mesh)
      ->for_each_face(
          Space::Rule::matrices,
          [&](const BoundaryFace& face) { return groups.is_in_contact(face.tag); },
          [&](const BoundaryFace& face, const ShapeTable& table) {
            for (const double weight : table.weights) areas[face.tag] += weight;
          });
  model.mesh.nodes->comm().sum_in_place(areas.data(), areas.size());
  return areas;
}

bool has_condition_for_all(const BoundarySettings& lists) {
  for (const BoundaryList* list : lists.condition_lists())
    for (const BoundaryList::Entry& entry : list->entries)
      for (const std::string& name : entry.names)
        if (folded(name) == "all" && !list->is_default) return true;
  return false;
}

}  // namespace

void review_contacts(const Reviewed& model, Remarks& remarks) {
  // Curved surfaces that were meshed apart differ by a few percent.
  constexpr double nearly_all = 0.95;
  if (model.labels.boundaries.contact_tags.empty()) return;
  const Communicator& comm = model.mesh.nodes->comm();
  const std::vector<double> areas = areas_in_contact(model);
  for (int index = 0; index < static_cast<int>(model.labels.contacts.size()); ++index) {
    const ContactPair& pair = model.labels.contacts[index];
    double touching = 0;
    double gap = 0;
    for (const ContactPatch& patch : model.mesh.contacts) {
      if (patch.pair != index) continue;
      for (const double weight : patch.weights) touching += weight;
      gap = std::max(gap, std::abs(patch.gap));
    }
    touching = comm.sum(touching);
    gap = comm.max(gap);
    std::array<double, 2> shares{};
    for (int side = 0; side < 2; ++side) {
      double area = 0;
      for (std::size_t tag = 0; tag < areas.size(); ++tag)
        area += pair.tags[side][tag] ? areas[tag] : 0;
      shares[side] = area > 0 ? (pair.tags[0] == pair.tags[1] ? 2 : 1) * touching / area : 1;
    }
    if (shares[0] == 0 || shares[1] == 0)
      throw InputError(fmt::format(
          "{}: the faces of '{}' touch nowhere; they must face each other, at most half an element "
          "apart",
          pair.origin, printable(pair.label())));
    if (touching > 0)
      remarks.note(fmt::format("'{}' is {} over an area of {:.5g}{}", printable(pair.label()),
                               pair.is_bonded ? "bonded" : "in contact", touching,
                               gap > 1e-9 * model.extent.diameter()
                                   ? fmt::format(", across gaps of up to {:.2g}", gap)
                                   : ""));
    for (int side = 0; side < 2; ++side)
      if (shares[side] < nearly_all && has_condition_for_all(model.settings.equation.boundary))
        remarks.warn(fmt::format(
            "only {:.0f}% of '{}' touches in the contact '{}'; 'all' does not reach the rest, so "
            "make that a boundary of its own",
            100 * shares[side], printable(pair.names[side]), printable(pair.label())));
  }
}

void review_radiation(const Reviewed& model, Remarks& remarks) {
  // Hardly any surroundings are this cold in kelvin, and most are in Celsius.
  constexpr double coldest_likely = 150;
  if (model.parameters["Equation/Absolute zero"].is_set() || model.settings.units.absolute_zero() ||
      !model.settings.equation.boundary.radiates())
    return;
  double coldest = HUGE_VAL;
  Point place{};
  const Communicator& comm = model.mesh.nodes->comm();
  comm.agree_on<InputError>([&] {
    model.mesh.for_each_boundary_node([&](LocalIndex node, int tag) {
      const BoundaryCondition& condition = model.conditions[tag];
      const Term* const term = condition.terms.find("Emissivity");
      if (term == nullptr || term->law.parts == 0) return;
      const Point& point = model.mesh.points[node];
      const double value = condition.ambient != nullptr
                               ? (*condition.ambient)(point, model.settings.time.time_of(0))
                               : 0;
      if (std::tie(value, point) < std::tie(coldest, place))
        std::tie(coldest, place) = std::tie(value, point);
    });
  });
  for (const auto& other :
       all_gather(comm, std::vector{std::array{coldest, place[0], place[1], place[2]}}))
    if (const Point point{other[1], other[2], other[3]};
        std::tie(other[0], point) < std::tie(coldest, place))
      std::tie(coldest, place) = std::tie(other[0], point);
  if (coldest < coldest_likely)
    remarks.warn(fmt::format(
        "radiation takes Equation/Ambient in kelvin, and it is {:g} at {}; if the model is in "
        "Celsius, set Equation/Absolute zero = -273.15, and if not, set it to 0",
        coldest, describe_place(place, model.mesh.dimension())));
}

}  // namespace spoc
