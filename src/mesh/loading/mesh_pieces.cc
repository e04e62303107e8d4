#include "spoc/mesh/loading/mesh_pieces.h"

#include <fmt/format.h>

#include <regex>

#include "spoc/base/bytes.h"
#include "spoc/base/text.h"
#include "spoc/base/text_file.h"
#include "spoc/mesh/loading/mesh_formats.h"
#include "spoc/mesh/readers/gmsh_reader.h"
#include "spoc/mesh/readers/vtk_xml.h"

namespace spoc {
namespace {

bool is_there(const std::filesystem::path& path) {
  std::error_code ignored;
  return is_regular_file(path, ignored);
}

Paths listed_pieces(const std::filesystem::path& path, const std::string& kind) {
  const VtkXml file(read_own_file(path, kind), path.string());
  const pugi::xml_node content = file.root().child("PUnstructuredGrid");
  if (!content)
    file.fail(fmt::format("it holds a '{}', not a PUnstructuredGrid",
                          printable(file.root().attribute("type").value())));
  Paths pieces;
  for (const pugi::xml_node& piece : content.children("Piece")) {
    pieces.push_back(path.parent_path() / piece.attribute("Source").value());
    if (folded(pieces.back().extension().string()) != ".vtu")
      file.fail(fmt::format("its piece '{}' is no .vtu file",
                            printable(piece.attribute("Source").value())));
  }
  if (pieces.empty()) file.fail("it lists no pieces");
  return pieces;
}

/// Asked to save part.msh, Gmsh writes part_1.msh, part_2.msh and so on. Any of these names serves.
Paths gmsh_pieces(const std::filesystem::path& path) {
  const std::string given = path.stem().string();
  std::smatch parts;
  const bool is_numbered =
      is_there(path) && std::regex_search(given, parts, std::regex(R"(_([1-9]\d{0,5})$)"));
  const std::string stem = is_numbered ? parts.prefix().str() : given;
  const int number = is_numbered ? std::stoi(parts[1]) : 1;
  const auto piece = [&](std::size_t k) {
    return path.parent_path() / fmt::format("{}_{}{}", stem, k, path.extension().string());
  };
  if (!is_numbered && (is_there(path) || !is_there(piece(1)))) return {path};
  const GmshPartitions partitions = read_gmsh_partitions(piece(number));
  if (partitions.present != std::set{number} || partitions.count == 1) return {path};

  Paths pieces;
  while (pieces.size() != partitions.count || pieces.empty()) {
    if (!is_there(piece(pieces.size() + 1))) break;
    pieces.push_back(piece(pieces.size() + 1));
  }
  if (pieces.size() < std::max<std::size_t>(partitions.count, number))
    throw InputError(fmt::format(
        "{}: it holds one of {} partitions, and '{}' is missing", piece(number).string(),
        partitions.count > 0 ? std::to_string(partitions.count) : "several",
        printable(piece(pieces.size() + 1).string())));
  return pieces;
}

Paths found_by_root(const Communicator& comm, const std::function<Paths()>& find) {
  ByteWriter writer;
  comm.agree_on<InputError>([&] {
    if (!comm.is_root()) return;
    const Paths found = find();
    writer.texts({found.begin(), found.end()});
  });
  const std::vector<std::string> names = ByteReader(comm.broadcast(writer.bytes)).texts();
  return {names.begin(), names.end()};
}

}  // namespace

Paths pieces_of(const Communicator& comm, const std::filesystem::path& path,
                const std::string& kind) {
  const std::string ending = folded(path.extension().string());
  if (ending == ".pvtu") return found_by_root(comm, [&] { return listed_pieces(path, kind); });
  if (starts_with_any(ending, {".msh"}))
    return found_by_root(comm, [&] { return gmsh_pieces(path); });
  return {path};
}

Paths files_behind_mesh(const Communicator& comm, const std::filesystem::path& path) {
  try {
    const Paths pieces = pieces_of(comm, path, "mesh file");
    return pieces != Paths{path} ? pieces
                                 : found_by_root(comm, [&] { return included_files(path); });
  } catch (const InputError&) {
    // Reading the mesh reports it.
    return {};
  }
}

}  // namespace spoc
