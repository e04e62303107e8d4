#include "spoc/output/models/state_space_files.h"

#include <fmt/format.h>

#include <filesystem>
#include <fstream>

#include "spoc/base/text.h"

#ifdef SPOC_MATIO_LIBRARY
#include <matio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "spoc/base/late_library.h"
#endif

namespace spoc {
namespace {

std::string format_array(const DenseMatrix& matrix, const StateSpaceModel& model) {
  std::string text = "%%MatrixMarket matrix array real general\n";
  for (const std::string& name : model.inputs) text += "% input: " + printable(name) + '\n';
  for (const std::string& name : model.outputs) text += "% output: " + printable(name) + '\n';
  text += fmt::format("{} {}\n", matrix.rows(), matrix.cols());
  for (const double value : matrix.reshaped()) text += fmt::format("{}\n", value);
  return text;
}

#ifdef SPOC_MATIO_LIBRARY

#define SPOC_MATIO(function) reinterpret_cast<decltype(&(function))>(matio_symbol(#function))

void* matio_symbol(const char* name) {
  static const LateLibrary library(SPOC_MATIO_LIBRARY);
  void* const symbol = library.symbol(name);
  if (symbol == nullptr) throw RunError("the library " SPOC_MATIO_LIBRARY " cannot be loaded");
  return symbol;
}

/// A column of texts
matvar_t* cell_array(const char* name, const std::vector<std::string>& texts) {
  std::array<std::size_t, 2> size{texts.size(), 1};
  matvar_t* const cells =
      SPOC_MATIO(Mat_VarCreate)(name, MAT_C_CELL, MAT_T_CELL, 2, size.data(), nullptr, 0);
  for (std::size_t k = 0; k < texts.size(); ++k) {
    std::string text = texts[k] + std::string(3, '\0');
    const auto starts_letter = [](char byte) { return (byte & 0xC0) != 0x80; };
    size = {1, static_cast<std::size_t>(
                   std::count_if(texts[k].begin(), texts[k].end(), starts_letter))};
    SPOC_MATIO(Mat_VarSetCell)
    (cells, static_cast<int>(k),
     SPOC_MATIO(Mat_VarCreate)(nullptr, MAT_C_CHAR, MAT_T_UTF8, 2, size.data(), text.data(), 0));
  }
  return cells;
}

// matio writes only to a file with a name, so it gets one that lies in memory.
std::string format_mat_file(const StateSpaceModel& model) {
  const auto create = SPOC_MATIO(Mat_CreateVer);
  const int descriptor = memfd_create("reduced.mat", 0);
  const std::string path = fmt::format("/proc/self/fd/{}", descriptor);
  mat_t* const file = create(path.c_str(), mat_file_header, MAT_FT_MAT5);
  bool is_whole = file != nullptr;
  const auto write = [&](matvar_t* variable) {
    is_whole = is_whole && SPOC_MATIO(Mat_VarWrite)(file, variable, MAT_COMPRESSION_NONE) == 0;
    SPOC_MATIO(Mat_VarFree)(variable);
  };
  for (auto [name, matrix] : model.matrices) {
    std::array size{static_cast<std::size_t>(matrix.rows()),
                    static_cast<std::size_t>(matrix.cols())};
    write(SPOC_MATIO(Mat_VarCreate)(name.c_str(), MAT_C_DOUBLE, MAT_T_DOUBLE, 2, size.data(),
                                    matrix.data(), 0));
  }
  write(cell_array("inputs", model.inputs));
  write(cell_array("outputs", model.outputs));
  if (file != nullptr) SPOC_MATIO(Mat_Close)(file);
  std::ifstream written(path, std::ios::binary);
  std::string bytes(std::istreambuf_iterator<char>(written), {});
  close(descriptor);
  if (!is_whole) throw RunError("matio could not write it");
  return bytes;
}

#else

std::string format_mat_file(const StateSpaceModel& /*model*/) {
  throw RunError("this build of spoc has no matio");
}

#endif

}  // namespace

std::vector<std::pair<std::string, std::string>> format_state_space(const StateSpaceModel& model,
                                                                    const Communicator& comm,
                                                                    Remarks& remarks) {
  std::vector<std::pair<std::string, std::string>> files;
  for (const auto& [name, matrix] : model.matrices)
    files.emplace_back("reduced-" + name + ".mtx", format_array(matrix, model));
  try {
    std::string bytes;
    comm.agree_on<RunError>([&] { bytes = comm.is_root() ? format_mat_file(model) : ""; });
    files.emplace_back("reduced.mat", std::move(bytes));
  } catch (const RunError& error) {
    remarks.warn(std::string("there is no reduced.mat, as ") + error.what());
  }
  return files;
}

}  // namespace spoc
