#include "spoc/program/study/input_files.h"

#include <fmt/format.h>

#include <algorithm>

#include "spoc/base/all_to_all.h"
#include "spoc/base/bytes.h"
#include "spoc/base/error.h"
#include "spoc/base/text.h"
#include "spoc/mesh/loading/mesh_pieces.h"
#include "spoc/output/files/checksum.h"
#include "spoc/physics/tables/stored_field.h"

namespace spoc {
namespace {

using Texts = std::map<std::string, std::string>;

bool defines_the_problem(const std::string& path) {
  return !starts_with_any(
      path, {"Solver/", "Output/", "Checkpoint/", "Study/Cycles", "Study/Tolerance", "Study/Groups",
             "Study/Columns", "Accuracy/", "Actuators/Time limit", "Actuators/Alternatives",
             "Sensors/Time limit"});
}

bool is_unread_path(const Parameter& key, const Settings& settings) {
  return key.is_input_path &&
         (!settings.task->reads(key.path) ||
          (key.path == "Mesh/File" && settings.problem.mesh.geometry != Geometry::file));
}

/// The files that a key names, and those that they name in turn.
std::vector<std::filesystem::path> files_of(const Communicator& comm, const Settings& settings,
                                            const Parameter& key) {
  std::vector<std::filesystem::path> files;
  if (key.is_input_path && !key.text.empty()) files.emplace_back(key.text);
  if (key.path == "Mesh/File" && settings.problem.mesh.geometry == Geometry::file)
    for (const std::filesystem::path& file : files_behind_mesh(comm, key.text))
      files.push_back(file);
  if (key.is_input_path) return files;
  replace_file_references(key.text, [&](const FileReference& file) {
    files.emplace_back(file.path);
    return "";
  });
  for (const StudySettings::SweptKey& swept : settings.study.swept_keys)
    if (key.path == "Study/Values" && !starts_with_any(swept.path, {"Constants/"}) &&
        settings.parameters[swept.path].is_input_path)
      files.insert(files.end(), swept.values.begin(), swept.values.end());

  for (const std::filesystem::path& file : std::vector(files)) {
    if (folded(file.extension().string()) != ".pvd") continue;
    try {
      for (const auto& listed : stored_field_files(comm, file)) files.push_back(listed.second);
    } catch (const InputError&) {
      // A sweep reports an unreadable file when it gets to it.
    }
  }
  for (const std::filesystem::path& file : std::vector(files))
    if (starts_with_any(folded(file.extension().string()), {".pvtu", ".msh"}))
      for (const std::filesystem::path& piece : files_behind_mesh(comm, file))
        files.push_back(piece);
  return files;
}

using Digests = std::map<std::filesystem::path, std::string>;

/// The ranks share the files behind the first one, which may be as many as they are. Those that a
/// rank cannot see are left for rank 0.
void add_digests_of_pieces(const Communicator& comm, const Paths& files, Digests& digests) {
  const auto is_piece = [](const std::filesystem::path& file) {
    return starts_with_any(folded(file.extension().string()), {".vtu", ".msh"});
  };
  if (std::count_if(files.begin(), files.end(), is_piece) < 2) return;
  ByteWriter own;
  for (std::size_t k = 1 + comm.rank(); k < files.size(); k += comm.size())
    if (const std::string digest = is_piece(files[k]) ? file_digest(files[k]) : unreadable_digest;
        digest != unreadable_digest)
      own.texts({files[k], digest});
  const std::string all = all_gather(comm, own.bytes);
  for (ByteReader in(all); !in.is_at_end();) {
    const std::vector<std::string> entry = in.texts();
    digests.emplace(entry[0], entry[1]);
  }
}

/// A key that only one of the two has, or that has two texts. Older checkpoints hold more keys than
/// define the problem.
std::optional<std::string> first_difference(const Texts& a, const Texts& b) {
  for (const auto& [one, other] : {std::pair(&a, &b), std::pair(&b, &a)})
    for (const auto& [path, text] : *one)
      if (defines_the_problem(path) && (other->count(path) == 0 || other->at(path) != text))
        return path;
  return std::nullopt;
}

}  // namespace

std::vector<std::filesystem::path> input_files(const Communicator& comm, const Settings& settings) {
  std::vector<std::filesystem::path> files = settings.parameters.source_files;
  for (const Parameter& key : settings.parameters.keys())
    for (const std::filesystem::path& file : files_of(comm, settings, key)) files.push_back(file);
  return files;
}

CheckpointHeader fingerprint(const Communicator& comm, const Settings& settings) {
  Digests digests;
  const auto digest = [&](const std::filesystem::path& path) {
    if (digests.count(path) == 0)
      digests[path] = comm.broadcast(comm.is_root() ? file_digest(path) : "");
    return digests[path];
  };
  const auto defaults = Settings::read(comm, [](Parameters&) {});
  CheckpointHeader header;
  header.data_files.emplace();
  for (const Parameter& key : settings.parameters.keys()) {
    if (!defines_the_problem(key.path) || key.text == defaults->parameters[key.path].text ||
        is_unread_path(key, settings))
      continue;
    std::string text = key.is_input_path
                           ? digest(key.text)
                           : replace_file_references(key.text, [&](const FileReference& file) {
                               return digest(file.path) + file.column;
                             });
    text.erase(std::remove(text.begin(), text.end(), ' '), text.end());
    header.problem[key.path] = text;
    const Paths files = files_of(comm, settings, key);
    add_digests_of_pieces(comm, files, digests);
    for (const std::filesystem::path& file : files) (*header.data_files)[key.path] += digest(file);
  }
  if (settings.problem.l1_discretization == L1Discretization::dual)
    header.problem["Objective/L1 discretization"] = "dual";
  if (settings.problem.integrates_data) header.problem["Objective/Data"] = "integrated";
  return header;
}

void check_same_problem(const CheckpointReader& checkpoint, const CheckpointHeader& present,
                        Log& log) {
  const CheckpointHeader& stored = checkpoint.header();
  std::optional<std::string> path = first_difference(stored.problem, present.problem);
  if (!path && stored.data_files) path = first_difference(*stored.data_files, *present.data_files);
  if (path)
    throw InputError(
        fmt::format("the checkpoint '{}' is from a different problem: {} differs{}; restore it, or "
                    "run without --resume",
                    checkpoint.name(), *path,
                    present.data_files->count(*path) > 0 ? ", or a file that it names" : ""));
  if (!stored.data_files && !present.data_files->empty())
    log.line(
        "Note: this checkpoint is from version 0.1, so files that a .pvd or a sweep lists cannot "
        "be checked for changes.");
}

}  // namespace spoc
