#include "spoc/output/files/own_files.h"

#include <nlohmann/json.hpp>

#include <fstream>
#include <regex>

#include "spoc/base/config/parameter_file.h"
#include "spoc/base/text.h"
#include "spoc/output/files/checksum.h"
#include "spoc/output/models/state_space_files.h"

namespace spoc {
namespace {

std::string start_of(const std::filesystem::path& path) {
  std::error_code ignored;
  if (!is_regular_file(path, ignored)) return "";
  std::string text(1 << 16, '\0');
  std::ifstream in(path, std::ios::binary);
  text.resize(in.read(text.data(), static_cast<std::streamsize>(text.size())).gcount());
  return text;
}

bool is_matrix_file(const std::string& name) {
  return std::filesystem::path(name).extension() == ".mtx";
}

/// Whether a file of this name that starts with `text` is one of spoc's.
bool has_signature(const std::string& name, const std::string& text) {
  const auto starts = [&](const std::string& prefix) { return text.rfind(prefix, 0) == 0; };
  const auto has = [&](const std::string& part) { return text.find(part) != std::string::npos; };
  const std::string first_line = text.substr(0, text.find('\n'));
  const auto first_line_ends = [&](const std::string& end) {
    return first_line.size() >= end.size() &&
           first_line.compare(first_line.size() - end.size(), end.size(), end) == 0;
  };
  const std::filesystem::path path(name);

  if (name == "summary.json") return starts("{\n  \"format\": ") && has("\"kkt_residual\"");
  if (name == "history.csv")
    return starts("iteration,objective,kkt_residual,penalty,newton,krylov,seconds");
  if (name == "log.txt")
    return std::regex_search(first_line.substr(0, 40), std::regex(R"(^spoc \d+\.\d+\.\d+: )"));
  if (name == "report.html") return starts("<!DOCTYPE html>") && has("<p class=\"verdict ");
  if (name == "study.csv")
    return first_line_ends(",krylov,seconds,status") ||
           (first_line_ends(",status") && has(",failed\n"));
  if (name == "readings.csv")
    return starts("name,x,y,z,t,measured,value\n") || starts("name,x,y,z,t,measured,value,case\n");
  if (name == "sensors.csv") return starts("name,x,y,z,t,sigma,value");
  if (name == "fitted.prm") return starts("# Constants fitted by spoc.");
  if (name == "reduced.mat") return starts(mat_file_header);
  if (name == "actuators.csv")
    return starts("name,x,y,z,") && first_line_ends(",power,radius,x2,y2,z2,group");
  if (path.extension() == ".tex" && starts_with_any(name, {"study.", "study-grid.", "study-plot."}))
    return starts(latex_signature) || (starts("\\begin{tabular}{r") && has("status \\\\\n"));
  if (name == "matrices.prm") return starts("# An exported problem: the states of all steps");
  // A damaged checkpoint still has its mark or the start of its header.
  if (name == "checkpoint.spoc") return starts("spoc-ckp") || has("{\"problem\":");
  if (path.extension() == ".prm") return trim(first_line) == resolved_header;
  if (path.extension() == ".vtu")
    return has(R"(<FieldData><DataArray type="Int32" Name="converged")");
  if (path.extension() == ".pvtu")
    return has(R"(<FieldData><DataArray type="Int32" Name="converged")") && has("-pieces-");
  if (path.extension() == ".pvd")
    return starts(
               "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" "
               "version=\"0.1\">\n<Collection>\n<DataSet timestep=") &&
           has(R"(part="0" file=")" + path.stem().string());
  return false;
}

}  // namespace

OwnFiles::OwnFiles(std::filesystem::path directory) : directory_(std::move(directory)) {
  if (!contains("summary.json")) return;
  const auto summary =
      nlohmann::json::parse(std::ifstream(directory_ / "summary.json"), nullptr, false);
  if (!summary.is_object()) return;
  if (!summary.contains("matrix_files")) {
    adopt_unlisted_matrices();
    return;
  }
  for (const auto& entry : summary["matrix_files"].items())
    if (entry.value().is_string()) matrix_digests_[entry.key()] = entry.value();
}

// Version 0.1 kept no list. Its matrices.prm names the exported files, and its parameters.prm shows
// whether it wrote a solution.
void OwnFiles::adopt_unlisted_matrices() {
  const auto adopt = [&](const std::string& name) {
    const std::string text = start_of(directory_ / name).substr(0, 80);
    if (std::regex_search(text, std::regex(R"(^%%MatrixMarket matrix \w+ real general\n\d)")))
      add(name, directory_ / name);
  };
  if (contains("matrices.prm")) {
    const std::string text = start_of(directory_ / "matrices.prm");
    const std::regex file_name(R"(= ([a-z1-]{1,20}\.mtx)\n)");
    for (auto match = std::sregex_iterator(text.begin(), text.end(), file_name);
         match != std::sregex_iterator(); ++match)
      adopt((*match)[1]);
  }
  const std::regex matrix_problem("\nset Problem = (?!pde|potential)", std::regex::icase);
  if (contains("parameters.prm") &&
      std::regex_search(start_of(directory_ / "parameters.prm"), matrix_problem))
    for (const char* name : {"solution.mtx", "polished.mtx"}) adopt(name);
}

bool OwnFiles::contains(const std::string& name) const {
  if (!is_matrix_file(name)) return has_signature(name, start_of(directory_ / name));
  const auto listed = matrix_digests_.find(name);
  return listed != matrix_digests_.end() && listed->second == file_digest(directory_ / name);
}

void OwnFiles::add(const std::string& name, const std::filesystem::path& content) {
  if (is_matrix_file(name)) matrix_digests_[name] = file_digest(content);
}

}  // namespace spoc
