#include "spoc/tasks/applications/samples.h"

#include <fmt/format.h>

#include <cmath>

#include "spoc/base/memory.h"
#include "spoc/base/text.h"
#include "spoc/base/text_file.h"
#include "spoc/optimization/quadratic/quadratic_program.h"
#include "spoc/physics/tables/table.h"

namespace spoc {
namespace {

constexpr std::size_t max_bytes = 256 << 20;

/// "response index:value index:value ...", with indices from 1
Samples parse_libsvm(const std::string& text, const std::string& name) {
  Samples samples;
  std::size_t number = 0;
  for (const std::string_view line : lines_of(text, name, max_bytes)) {
    ++number;
    const std::vector<std::string> words = split(folded(line.substr(0, line.find('#'))), ' ');
    const auto finite = [&](const std::string& word) {
      const double value = parse_number(word).value_or(std::nan(""));
      if (!std::isfinite(value))
        throw InputError(fmt::format("{}:{}: found '{}' where a finite number should be", name,
                                     number, printable(word)));
      return value;
    };
    if (words.empty()) continue;
    for (auto word = words.begin() + 1; word != words.end(); ++word) {
      const std::size_t colon = word->find(':');
      const double index = finite(word->substr(0, colon));
      if (colon == std::string::npos || index < 1 || index > 1e9 || index != std::floor(index))
        throw InputError(fmt::format("{}:{}: '{}' must read index:value, with an index from 1",
                                     name, number, printable(*word)));
      samples.features.push_back(
          {samples.count(), static_cast<GlobalIndex>(index) - 1, finite(word->substr(colon + 1))});
      samples.n_features = std::max(samples.n_features, samples.features.back().column + 1);
    }
    samples.responses.push_back(finite(words[0]));
  }
  return samples;
}

Samples parse_table(const std::string& text, const std::string& name, bool has_response) {
  const Table table = Table::parse(text, name, false);
  Samples samples;
  samples.notes = table.remarks.warnings;
  samples.responses.resize(table.lines.size());
  std::vector<std::string> text_columns;
  for (std::size_t c = 0; c < table.columns.size(); ++c) {
    const std::vector<double>& column = table.columns[c];
    if (!table.has_numbers(static_cast<int>(c))) {
      text_columns.push_back(std::to_string(c + 1));
      continue;
    }
    const bool is_response = std::exchange(has_response, false);
    for (std::size_t row = 0; row < column.size(); ++row) {
      if (!std::isfinite(column[row]))
        throw InputError(fmt::format("{}:{}: the table has a gap: column {} holds no finite number",
                                     name, table.lines[row], c + 1));
      if (is_response)
        samples.responses[row] = column[row];
      else if (column[row] != 0)
        samples.features.push_back(
            {static_cast<GlobalIndex>(row), samples.n_features, column[row]});
    }
    if (!is_response) ++samples.n_features;
  }
  if (!text_columns.empty())
    samples.notes.push_back(fmt::format("{}: columns without numbers are passed over: {}",
                                        printable(name), join(text_columns)));
  return samples;
}

}  // namespace

Samples read_samples(const Communicator& comm, const Parameter& key, bool has_response) {
  if (key.text.empty()) key.reject("this problem needs a data file");
  const std::string ending = folded(std::filesystem::path(key.text).extension().string());
  const std::string text = decode_text(read_file(comm, key.text, "data file", max_bytes), key.text);
  const bool is_libsvm = has_response && ending != ".csv" && text.find(':') != std::string::npos;
  Samples samples =
      is_libsvm ? parse_libsvm(text, key.text) : parse_table(text, key.text, has_response);
  if (samples.count() == 0 || samples.n_features == 0)
    key.reject("the file has no samples with features");
  // The vectors of a feature, which are spread over the ranks, and its mean on every rank
  const double bytes_per_feature = bytes_per_program_unknown / comm.size() + sizeof(double);
  require_memory(
      comm, bytes_per_feature * static_cast<double>(samples.n_features),
      fmt::format("{}: the features up to the index {}", key.origin(), samples.n_features));
  return samples;
}

}  // namespace spoc
