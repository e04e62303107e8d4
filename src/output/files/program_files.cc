#include "spoc/output/files/program_files.h"

#include <fmt/format.h>

#include "spoc/base/text.h"

namespace spoc {
namespace {

using Size = GlobalIndex ProgramEntries::*;

struct Part {
  const char* name;
  const char* meaning;
  Entries ProgramEntries::*entries;
  Size n_rows;
  bool is_matrix;

  std::string file_name() const { return join(split(folded(name), ' '), "-") + ".mtx"; }
  std::string path() const { return std::string("Matrices/") + name; }
};

constexpr Size variables = &ProgramEntries::n_variables;
constexpr std::array<Part, 9> parts{{
    {"Quadratic term",
     "The matrix Q in: min c'x + x'Qx/2 + sum (Cx + d)_+ + sum D|x| with Ax = b and bounds. All "
     "files are "
     "Matrix Market, and any may be left out.",
     &ProgramEntries::quadratic, variables, true},
    {"Linear term", "The vector c.", &ProgramEntries::linear, variables, false},
    {"Equality matrix", "The matrix A.", &ProgramEntries::equality, &ProgramEntries::n_equalities,
     true},
    {"Equality values", "The vector b.", &ProgramEntries::values, &ProgramEntries::n_equalities,
     false},
    {"Hinge matrix", "The matrix C.", &ProgramEntries::hinge, &ProgramEntries::n_hinges, true},
    {"Hinge offsets", "The vector d.", &ProgramEntries::offsets, &ProgramEntries::n_hinges, false},
    {"L1 weights", "The weights D, as a vector.", &ProgramEntries::l1_weights, variables, false},
    {"Lower bounds", "Variables without an entry have none.", &ProgramEntries::lower, variables,
     false},
    {"Upper bounds", "Variables without an entry have none.", &ProgramEntries::upper, variables,
     false},
}};

}  // namespace

void ProgramFiles::declare(Parameters& parameters) {
  for (std::size_t k = 0; k < parts.size(); ++k)
    parameters.add_input_path(parts[k].path(), paths[k], parts[k].meaning);
  parameters.add("Matrices/Constant", constant, Range::at_least(-Range().high),
                 "Added to the objective.");
}

ProgramEntries ProgramFiles::read(const Communicator& comm, const Parameters& parameters) const {
  ProgramEntries program;
  program.constant = constant;
  for (std::size_t k = 0; k < parts.size(); ++k) {
    if (paths[k].empty()) continue;
    const Part& part = parts[k];
    const Parameter& key = parameters[part.path()];
    MatrixFile file;
    try {
      file = read_matrix_market(
          comm, paths[k],
          part.entries == &ProgramEntries::lower || part.entries == &ProgramEntries::upper);
    } catch (const InputError& error) {
      throw InputError(fmt::format("{}: {}: {}", key.place, key.path, error.what()));
    }
    if (!part.is_matrix && file.n_rows == 1) {
      std::swap(file.n_rows, file.n_columns);
      for (Entry& entry : file.entries) std::swap(entry.row, entry.column);
    }
    const auto agree = [&](GlobalIndex& known, GlobalIndex found, const char* what) {
      if (known != 0 && known != found)
        key.reject(
            fmt::format("it has {} {}, where {} would fit the other files", found, what, known));
      known = found;
    };
    GlobalIndex one = 1;
    agree(program.*part.n_rows, file.n_rows, "rows");
    agree(part.is_matrix ? program.n_variables : one, file.n_columns, "columns");
    program.*part.entries = std::move(file.entries);
  }
  if (program.n_variables == 0)
    parameters["Problem"].reject("it needs files in the subsection Matrices");
  return program;
}

bool ProgramFiles::is_export_name(const std::string& name) {
  return name == "matrices.prm" || std::any_of(parts.begin(), parts.end(), [&](const Part& part) {
           return part.file_name() == name;
         });
}

void ProgramFiles::write(OutputDirectory& directory, const ProgramEntries& program) {
  std::string text =
      "# An exported problem: the states of all steps, then the controls.\nset Problem = "
      "matrices\n\nsubsection Matrices\n";
  for (const Part& part : parts) {
    if (program.*part.n_rows == 0) continue;
    const std::string name = part.file_name();
    write_matrix_market(
        directory, name,
        {program.*part.n_rows, part.is_matrix ? program.n_variables : 1, program.*part.entries});
    text += fmt::format("  set {} = {}\n", part.name, name);
  }
  directory.write("matrices.prm",
                  text + fmt::format("  set Constant = {}\nend\n", program.constant));
}

}  // namespace spoc
