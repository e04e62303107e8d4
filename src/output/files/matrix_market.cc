#include "spoc/output/files/matrix_market.h"

#include <fmt/format.h>

#include <cerrno>
#include <cmath>
#include <cstring>
#include <fstream>

#include "spoc/base/text.h"

namespace spoc {
namespace {

class Reader {
 public:
  explicit Reader(const std::filesystem::path& path) : name_(path.string()), in_(path) {
    if (!in_)
      throw InputError(
          fmt::format("cannot read the matrix file '{}': {}", name_, std::strerror(errno)));
  }

  MatrixFile read(const Communicator& comm, bool allows_infinity) {
    next_line();
    const std::string banner = folded(line_.data());
    const auto has = [&](const char* word) { return banner.find(word) != std::string::npos; };
    const bool is_vector = has("%%matrixmarket vector");
    if (!is_vector && !has("%%matrixmarket matrix"))
      fail("this is no Matrix Market file, which starts with '%%MatrixMarket matrix'");
    if (has("complex")) fail("only real matrices are supported");
    const bool is_array = has(" array");
    const bool is_skew = has(" skew-symmetric");
    const bool is_symmetric = is_skew || has(" symmetric") || has(" hermitian");
    const bool is_pattern = has(" pattern");

    // A vector may leave out its column, in the size line and in the entries.
    const std::vector<double> sizes = numbers(is_array ? 2 : 3, is_vector);
    MatrixFile matrix{whole(sizes[0], 0, 0x1p31), whole(sizes[1], 0, 0x1p31), {}};
    if (is_symmetric && matrix.n_rows != matrix.n_columns)
      fail("a symmetric matrix must be square");
    // A skew-symmetric array starts below the diagonal.
    const GlobalIndex skip = is_skew ? 1 : 0;
    const GlobalIndex count = !is_array      ? whole(sizes[2], 0, 0x1p53)
                              : is_symmetric ? matrix.n_rows * (matrix.n_rows + 1 - 2 * skip) / 2
                                             : matrix.n_rows * matrix.n_columns;
    Entry entry{skip - 1, 0, 1};
    for (GlobalIndex k = 0; k < count; ++k) {
      const std::vector<double> fields = numbers(is_array     ? 1
                                                 : is_pattern ? 2
                                                              : 3,
                                                 is_vector && !is_array);
      if (!is_array)
        entry = {whole(fields[0], 1, sizes[0]) - 1, whole(fields[1], 1, sizes[1]) - 1, 1};
      else if (++entry.row == matrix.n_rows)
        entry = {is_symmetric ? entry.column + 1 + skip : 0, entry.column + 1, 1};
      if (!is_pattern) entry.value = fields.back();
      if (std::isnan(entry.value) || (std::isinf(entry.value) && !allows_infinity))
        fail("the value must be a finite number");
      if (is_skew && entry.row == entry.column && entry.value != 0)
        fail("a skew-symmetric matrix has no diagonal");
      if (k % comm.size() != comm.rank() || (is_array && entry.value == 0 && !allows_infinity))
        continue;
      matrix.entries.push_back(entry);
      if (is_symmetric && entry.row != entry.column)
        matrix.entries.push_back({entry.column, entry.row, is_skew ? -entry.value : entry.value});
    }
    if (!next_words().empty()) fail("there are more entries than the size line says");
    return matrix;
  }

 private:
  [[noreturn]] void fail(const std::string& reason) const {
    throw InputError(fmt::format("{}:{}: {}", name_, line_number_, reason));
  }

  bool next_line() {
    ++line_number_;
    line_[0] = '\0';
    if (!in_.getline(line_.data(), static_cast<std::streamsize>(line_.size())) && !in_.eof())
      fail("the line cannot be read, or is longer than 4 KiB");
    return !in_.fail();
  }

  std::vector<std::string> next_words() {
    while (next_line())
      if (const std::string text = folded(line_.data()); !text.empty() && text[0] != '%')
        return split(text, ' ');
    return {};
  }

  std::vector<double> numbers(std::size_t count, bool may_lack_column) {
    std::vector<std::string> words = next_words();
    if (words.empty()) fail("the file ends too early; it is truncated");
    if (may_lack_column && words.size() + 1 == count) words.insert(words.begin() + 1, "1");
    if (words.size() != count)
      fail(fmt::format("the line has {} fields, not {}", words.size(), count));
    std::vector<double> values;
    for (const std::string& word : words) {
      const std::optional<double> value = parse_number(word);
      if (!value) fail(fmt::format("found '{}' where a number should be", printable(word)));
      values.push_back(*value);
    }
    return values;
  }

  GlobalIndex whole(double value, double low, double high) const {
    if (!(value >= low && value <= high) || value != std::floor(value))
      fail(fmt::format("{} must be a whole number from {} to {}", value, low, high));
    return static_cast<GlobalIndex>(value);
  }

  std::string name_;
  std::ifstream in_;
  std::array<char, 4096> line_{};
  std::size_t line_number_ = 0;
};

}  // namespace

MatrixFile read_matrix_market(const Communicator& comm, const std::filesystem::path& path,
                              bool allows_infinity) {
  MatrixFile matrix;
  comm.agree_on<InputError>([&] { matrix = Reader(path).read(comm, allows_infinity); });
  return matrix;
}

void write_matrix_market(OutputDirectory& directory, const std::string& name,
                         const MatrixFile& matrix) {
  const GlobalIndex count =
      directory.comm().offsets(static_cast<GlobalIndex>(matrix.entries.size())).back();
  std::string text;
  if (directory.comm().is_root())
    text = fmt::format("%%MatrixMarket matrix coordinate real general\n{} {} {}\n", matrix.n_rows,
                       matrix.n_columns, count);
  for (const Entry& entry : matrix.entries)
    text += fmt::format("{} {} {}\n", entry.row + 1, entry.column + 1, entry.value);
  OutputFile file(directory, name);
  file.append(text);
  file.stage();
}

void write_matrix_market(OutputDirectory& directory, const std::string& name,
                         const Vector& vector) {
  std::string text;
  if (directory.comm().is_root())
    text =
        fmt::format("%%MatrixMarket matrix array real general\n{} 1\n", vector.layout().n_global());
  for (LocalIndex k = 0; k < vector.n_owned(); ++k) text += fmt::format("{}\n", vector[k]);
  OutputFile file(directory, name);
  file.append(text);
  file.stage();
}

}  // namespace spoc
