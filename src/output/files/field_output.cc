#include "spoc/output/files/field_output.h"

#include <fmt/format.h>

#include "spoc/base/text.h"

namespace spoc {

namespace {

/// Smooth fields follow the line through a step's stages. The others take the mean of the two
/// stages around its end, which keeps to their bounds.
Vector at_step_ends(const NamedField& field) {
  const Vector& v = *field.values;
  const bool is_smooth =
      field.name == "adjoint" || field.name == "state" ||
      starts_with_any(field.name, {"state_in_", "displacement", "stress_tensor"}) ||
      field.name == "desired_state" || field.name == "polished_state";
  const bool is_of_last_stage = starts_with_any(field.name, {"shape_error"});
  Vector ends(v.shared_layout(), v.steps() / 2);
  for (int step = 0; step < ends.steps(); ++step) {
    const double* const last = v.step(2 * step + 1);
    const double* const other =
        v.step(is_smooth ? 2 * step : std::min(2 * step + 2, v.steps() - 1));
    const double share = is_smooth ? two_stages::end_weights[0]
                         : field.name == "active_set" || is_of_last_stage ? 0
                                                                          : 0.5;
    for (LocalIndex i = 0; i < v.n_owned(); ++i)
      ends.step(step)[i] = last[i] + share * (other[i] - last[i]);
  }
  return ends;
}

}  // namespace

void write_fields(OutputDirectory& directory, const std::string& stem, const MeshLevel& mesh,
                  const TimeSettings& time, const std::vector<NamedField>& fields,
                  bool is_converged) {
  std::vector<Vector> copies;
  copies.reserve(fields.size());
  std::vector<NamedField> written = fields;
  for (NamedField& field : written) {
    if (time.has_two_stages && field.values->steps() > 1)
      field.values = &copies.emplace_back(at_step_ends(field));
    field.values->update_ghosts();
    if (mesh.unwrapped == nullptr) continue;
    if (copies.empty() || field.values != &copies.back()) copies.push_back(*field.values);
    field.values = &(copies.back() = mesh.on_unwrapped(copies.back()));
  }
  const MeshLevel& shown = mesh.unwrapped != nullptr ? *mesh.unwrapped : mesh;
  const std::string folder = directory.takes_pieces() ? directory.make_piece_folder(stem) : "";
  std::vector<TimedFile> files;
  for (int step = 0; step < std::max(time.steps, 1); ++step) {
    const std::string name = time.is_steady() ? stem : fmt::format("{}-{:04}", stem, step + 1);
    if (directory.takes_pieces())
      write_pvtu(directory, name, folder, shown, written, step, is_converged);
    else
      write_vtu(directory, name, shown, written, step, is_converged);
    files.push_back({time.is_steady() ? 0 : time.end_of(step),
                     name + (directory.takes_pieces() ? ".pvtu" : ".vtu")});
  }
  directory.write(stem + ".pvd", format_pvd(files));
}

}  // namespace spoc
