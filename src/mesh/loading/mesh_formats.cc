#include "spoc/mesh/loading/mesh_formats.h"

#include <fmt/format.h>
#include <utility>
#include "spoc/base/text.h"
#include "spoc/base/text_file.h"
#include "spoc/mesh/abaqus/abaqus_reader.h"
#include "spoc/mesh/loading/node_set_faces.h"
#include "spoc/mesh/readers/gmsh_reader.h"
#include "spoc/mesh/readers/netcdf_header.h"

namespace spoc {
namespace {

FileLoader loader(const char* kind) {
  return [kind](const std::filesystem::path& path) { return read_own_file(path, kind); };
}

std::string shell_word(const std::string& text) {
  std::string quoted = "'";
  for (const char c : text) quoted += c == '\'' ? R"('\'')" : std::string(1, c);
  return quoted + '\'';
}

/// Gmsh would run a file that it does not know as a script, so it is advised only for its own
/// formats.
std::string conversion_advice(const std::string& name, const std::string& ending) {
  const auto is_one_of = [&](const std::set<std::string>& endings) {
    return endings.count(ending) > 0;
  };
  const std::string file = shell_word(name);
  if (is_one_of({".step", ".stp", ".iges", ".igs", ".brep", ".geo"}))
    return fmt::format(
        "This is a geometry; Gmsh meshes it, with -2 for a plane one: gmsh -3 {} -o {}", file,
        shell_word(name + ".msh"));
  if (is_one_of({".unv", ".bdf", ".nas", ".neu", ".cgns", ".diff"}))
    return fmt::format("Gmsh converts this format: gmsh -0 {} -o {}", file,
                       shell_word(name + ".msh"));
  return fmt::format(
      "meshio converts many other formats, with the numbers of their groups: "
      "python3 -c 'import meshio, sys; meshio.read(sys.argv[1]).write(sys.argv[2])' {} {}",
      file, shell_word(name + ".vtu"));
}

[[noreturn]] void refuse_format(const std::filesystem::path& path, const std::string& ending) {
  const std::string name = path.string();
  const auto is_control = [](unsigned char c) { return std::iscntrl(c) != 0; };
  const std::string shown = std::any_of(name.begin(), name.end(), is_control) ? "FILE" : name;
  throw InputError(
      fmt::format("{}: the name of a mesh file must end in .msh (Gmsh), .inp (Abaqus or UCD), "
                  ".vtk, .vtu, .pvtu, .ucd, or .e or .exo (Exodus II). {}",
                  shown, conversion_advice(shown, ending)));
}

RawMesh read_whole(const std::filesystem::path& path, const std::string& ending) {
  std::string bytes = loader("mesh file")(path);
  const std::string name = path.string();
  if (ending == ".vtk") return read_vtk(std::move(bytes), name);
  if (ending == ".vtu") return read_vtu(std::move(bytes), name);
  if (ending == ".ucd" || ending == ".avs") return read_ucd(std::move(bytes), name);
  if (std::set<std::string>{".e", ".exo", ".ex2", ".exii", ".g", ".gen"}.count(ending) > 0) {
    check_netcdf_header(std::exchange(bytes, {}), name);
    return read_exodus(name);
  }
  if (ending != ".inp") refuse_format(path, ending);
  std::string text = decode_text(std::move(bytes), name);
  const std::size_t first = text.find_first_not_of(" \t\n");
  if (first == std::string::npos || text[first] != '*') return read_ucd(std::move(text), name);
  return read_abaqus(std::move(text), path, loader("included file"));
}

}  // namespace

void read_mesh_file(const std::filesystem::path& path, int dimension, bool is_piece,
                    MeshShare& share) {
  const std::string ending = folded(path.extension().string());
  if (ending == ".msh" || starts_with_any(ending, {".msh1", ".msh2", ".msh4"}))
    return read_gmsh(path, is_piece, share);
  RawMesh raw = read_whole(path, ending);
  add_faces_of_node_sets(raw, dimension);
  share.add(std::move(raw));
}

std::vector<std::filesystem::path> included_files(const std::filesystem::path& path) {
  if (folded(path.extension().string()) != ".inp") return {};
  const FileLoader load = loader("mesh file");
  Deck deck(load(path), path, load);
  while (deck.next_keyword()) {
  }
  return deck.included_files();
}

}  // namespace spoc
