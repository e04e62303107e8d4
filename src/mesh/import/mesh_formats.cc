#include "spoc/mesh/import/mesh_formats.h"

#include <fmt/format.h>
#include "spoc/base/text.h"
#include "spoc/base/text_file.h"
#include "spoc/mesh/abaqus/abaqus_reader.h"
#include "spoc/mesh/readers/netcdf_header.h"

namespace spoc {
namespace {

constexpr std::size_t max_mesh_bytes = 1 << 30;

FileLoader loader(const Communicator& comm, const char* kind) {
  return [comm, kind](const std::filesystem::path& path) {
    return read_file(comm, path, kind, max_mesh_bytes);
  };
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
  if (is_one_of({".pvtu"}))
    return fmt::format(
        "VTK joins its pieces: python3 -c 'import sys, vtk; r = "
        "vtk.vtkXMLPUnstructuredGridReader(); r.SetFileName(sys.argv[1]); "
        "j = vtk.vtkAppendFilter(); j.MergePointsOn(); j.SetInputConnection(r.GetOutputPort()); w "
        "= vtk.vtkXMLUnstructuredGridWriter(); "
        "w.SetInputConnection(j.GetOutputPort()); w.SetFileName(sys.argv[2]); w.Write()' {} {}",
        file, shell_word(name + ".vtu"));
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
                  ".vtk, .vtu, .ucd, or .e or .exo (Exodus II). {}",
                  shown, conversion_advice(shown, ending)));
}

}  // namespace

RawMesh read_mesh_file(const Communicator& comm, const std::filesystem::path& path) {
  std::string bytes = loader(comm, "mesh file")(path);
  const std::string name = path.string();
  const std::string ending = folded(path.extension().string());
  if (ending == ".msh" || starts_with_any(ending, {".msh1", ".msh2", ".msh4"}))
    return read_gmsh(std::move(bytes), name);
  if (ending == ".vtk") return read_vtk(std::move(bytes), name);
  if (ending == ".vtu") return read_vtu(std::move(bytes), name);
  if (ending == ".ucd" || ending == ".avs") return read_ucd(std::move(bytes), name);
  if (std::set<std::string>{".e", ".exo", ".ex2", ".exii", ".g", ".gen"}.count(ending) > 0) {
    check_netcdf_header(bytes, name);
    RawMesh mesh;
    comm.agree_on<InputError>([&] { mesh = read_exodus(name); });
    return mesh;
  }
  if (ending != ".inp") refuse_format(path, ending);
  std::string text = decode_text(std::move(bytes), name);
  const std::size_t first = text.find_first_not_of(" \t\n");
  if (first == std::string::npos || text[first] != '*') return read_ucd(std::move(text), name);
  return read_abaqus(std::move(text), path, loader(comm, "included file"));
}

std::vector<std::filesystem::path> included_mesh_files(const Communicator& comm,
                                                       const std::filesystem::path& path) {
  if (folded(path.extension().string()) != ".inp") return {};
  try {
    const FileLoader load = loader(comm, "mesh file");
    Deck deck(load(path), path, load);
    while (deck.next_keyword()) {
    }
    return deck.included_files();
  } catch (const InputError&) {
    // Reading the mesh reports it.
    return {};
  }
}

}  // namespace spoc
