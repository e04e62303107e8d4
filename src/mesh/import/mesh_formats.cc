#include "spoc/mesh/import/mesh_formats.h"

#include <fmt/format.h>
#include "spoc/base/text.h"
#include "spoc/base/text_file.h"
#include "spoc/mesh/abaqus/abaqus_reader.h"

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

[[noreturn]] void refuse_format(const std::filesystem::path& path) {
  const std::string name = path.string();
  const auto is_control = [](unsigned char c) { return std::iscntrl(c) != 0; };
  const std::string shown = std::any_of(name.begin(), name.end(), is_control) ? "FILE" : name;
  throw InputError(fmt::format(
      "{}: the name of a mesh file must end in .msh (Gmsh), .inp (Abaqus or UCD), .vtk, .vtu, "
      ".ucd, "
      "or .e or .exo (Exodus II). meshio converts other formats, with the numbers of their groups: "
      "python3 -c 'import meshio, sys; meshio.read(sys.argv[1]).write(sys.argv[2])' {} {}",
      shown, shell_word(shown), shell_word(shown + ".vtu")));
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
    RawMesh mesh;
    comm.agree_on<InputError>([&] { mesh = read_exodus(name); });
    return mesh;
  }
  if (ending != ".inp") refuse_format(path);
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
