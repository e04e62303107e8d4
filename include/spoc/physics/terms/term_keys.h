#pragma once

#include "spoc/base/config/parameters.h"
#include "spoc/physics/terms/term.h"

namespace spoc {

/// A key under Equation, as the manual and the messages describe it.
struct KeyText {
  const char* name = nullptr;
  const char* meaning = "";
  /// What users may write in its place, and a remark for them
  std::vector<std::string> guesses = {};
  const char* advice = "";
};

/// The key of a term in cells. Each material has it too.
struct CellTermKey {
  KeyText text;
  const char* default_text;
  const char* form;
  Term (*read)(const Parameter& key, const Scope& scope, int dimension);
};

/// What lies beyond a face.
struct Surroundings {
  /// Null on a boundary that Equation/Ambient leaves out
  const Field* ambient = nullptr;
  double absolute_zero = 0;
  /// 1 W / (m^2 K^4) in the model's units
  double radiation_factor = 1;
};

/// The key of a term on faces, which lists boundaries with a value for each.
struct FaceTermKey {
  KeyText text;
  Term (*make)(const Field& value, const Surroundings& surroundings);
  bool reads_ambient = false;
  bool may_follow_state = false;
};

// Each stands in the file of its term.
CellTermKey conduction_key();
CellTermKey storage_key();
CellTermKey wind_key();
CellTermKey reaction_key();
CellTermKey source_key();
FaceTermKey inflow_key();
FaceTermKey film_key();
FaceTermKey radiation_key();

inline std::vector<CellTermKey> cell_term_keys() {
  return {conduction_key(), storage_key(), wind_key(), reaction_key(), source_key()};
}
inline std::vector<FaceTermKey> face_term_keys() {
  return {inflow_key(), film_key(), radiation_key()};
}

/// The term of Equation/Source.
Term source_term(Field source);
/// That of Equation/Nonlinearity, which holds in all materials.
Term nonlinearity_term(const Field& d);

}  // namespace spoc
