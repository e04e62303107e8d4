#pragma once

#include <cstdint>
#include <vector>

#include "spoc/base/config/parameters.h"
#include "spoc/mesh/cells/contact_pair.h"
#include "spoc/mesh/cells/reference_cell.h"

namespace spoc {

enum class Geometry : std::uint8_t { box, ball, l_shape, file };

struct MeshSettings {
  int dimension = 2;
  Geometry geometry = Geometry::box;
  Point lower_corner{};
  Point upper_corner{};
  std::array<unsigned, 3> subdivisions{1, 1, 1};
  Point centre{};
  double radius = 1;
  std::filesystem::path file;
  /// Where the file was named, for messages.
  std::string file_place;
  int refinements = 5;
  /// P1 or P2, in place of Q1 or Q2. On an interval the two kinds are the same.
  bool wants_simplices = false;
  bool is_quadratic = false;
  double scale = 1;
  bool is_axisymmetric = false;
  bool has_chosen_coordinates = false;
  /// The names of boundaries that are translates of each other, and where they were given.
  std::vector<std::array<std::string, 2>> periodic_pairs;
  std::string periodic_origin;
  bool takes_periodic_from_file = true;
  /// These stay boundaries, whatever the file says.
  std::vector<std::string> boundaries_with_conditions;
  /// Those of Equation/Contact. Each replaces the file's between the same boundaries.
  std::vector<ContactPair> contacts;
  bool takes_contacts_from_file = true;

  ReferenceCell reference_cell() const { return {dimension, wants_simplices && dimension > 1}; }

  bool has_other_contacts(const MeshSettings& other) const {
    return takes_contacts_from_file != other.takes_contacts_from_file ||
           !std::equal(contacts.begin(), contacts.end(), other.contacts.begin(),
                       other.contacts.end(), [](const ContactPair& a, const ContactPair& b) {
                         return a.names == b.names && a.is_bonded == b.is_bonded;
                       });
  }

  void declare(Parameters& parameters);
  /// After the keys are stored: checks their combinations.
  void complete(const Parameters& parameters);
};

}  // namespace spoc
