#pragma once

#include <cstdint>
#include <vector>

#include "spoc/base/config/parameters.h"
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

  ReferenceCell reference_cell() const { return {dimension, wants_simplices && dimension > 1}; }

  void declare(Parameters& parameters);
  /// After the keys are stored: checks their combinations.
  void complete(const Parameters& parameters);
};

}  // namespace spoc
