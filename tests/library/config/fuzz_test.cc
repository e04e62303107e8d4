// Each parser gets damaged copies of valid files, and must read them or throw an InputError. The
// sanitizers of the checked build make this a test of memory safety too.

#include <unistd.h>

#include <fstream>
#include <random>

#include "spoc/base/config/parameter_file.h"
#include "spoc/base/text_file.h"
#include "spoc/mesh/import/imported_mesh.h"
#include "spoc/output/files/checkpoint.h"
#include "spoc/output/files/field_output.h"
#include "spoc/output/files/matrix_market.h"
#include "spoc/physics/tables/data_file.h"
#include "spoc/tasks/applications/samples.h"
#include "support.h"

namespace spoc::test {
namespace {

namespace fs = std::filesystem;
using namespace std::string_literals;

const Keys odd_words{"-1",         "0",
                     "1",          "3",
                     "2147483648", "99999999999999999999",
                     "1e308",      "-1e308",
                     "1e-320",     "nan",
                     "inf",        "1,5",
                     "\"",         "(",
                     ")",          ";",
                     ":",          ",",
                     "=",          "\\",
                     "\n",         "\r",
                     "\t",         "\0"s,
                     "\xff\xfe",   "\xef\xbb\xbf",
                     "$End",       "*",
                     "<",          ">",
                     "file(",      "end",
                     "#"};

std::string damaged(std::string text, std::mt19937& generator) {
  const auto below = [&](std::size_t limit) {
    return generator() % std::max<std::size_t>(limit, 1);
  };
  for (std::size_t count = 1 + below(3); count > 0 && !text.empty(); --count) {
    const std::size_t at = below(text.size());
    const std::size_t word_end = std::min(text.find_first_of(" \n,;\"", at), text.size());
    switch (below(8)) {
      case 0:
        text[at] = static_cast<char>(generator());
        break;
      case 1:
        text.erase(at, 1 + below(40));
        break;
      case 2:
        text.insert(at, text.substr(below(text.size()), below(80)));
        break;
      case 3:
        text.resize(std::max(at, below(text.size())));
        break;
      case 4:
        text.insert(at, odd_words[below(odd_words.size())]);
        break;
      case 5:
        text.replace(at, word_end - at, std::to_string(below(12)));
        break;
      default:
        text.replace(at, word_end - at, odd_words[below(odd_words.size())]);
    }
  }
  return text;
}

class Fuzz : public testing::Test {
 protected:
  Fuzz() { fs::create_directories(folder); }
  ~Fuzz() override { fs::remove_all(folder); }

  std::string content(const fs::path& path) const {
    return read_file(self, path, "sample", 1 << 24);
  }
  std::string sample(const std::string& name) const { return content(SPOC_SOURCE_DIR "/" + name); }

  /// After a crash, the file that caused it is still in the folder.
  void run(const std::string& name, const std::string& valid,
           const std::function<void(const fs::path&)>& read) const {
    const fs::path path = folder / name;
    std::ofstream(path, std::ios::binary) << valid;
    ASSERT_NO_THROW(read(path)) << name;
    const unsigned rounds = number_from_environment("SPOC_FUZZ_ROUNDS", 150);
    unsigned refused = 0;
    for (unsigned seed = 0; seed < rounds; ++seed) {
      std::mt19937 generator(seed);
      std::ofstream(path, std::ios::binary) << damaged(valid, generator);
      try {
        read(path);
      } catch (const InputError&) {
        ++refused;
      } catch (const std::exception& error) {
        FAIL() << name << ", seed " << seed << ": " << error.what();
      }
    }
    EXPECT_GT(refused, 0) << name;
  }

  Communicator self{MPI_COMM_SELF};
  fs::path folder = fs::temp_directory_path() / ("spoc-fuzz-" + std::to_string(getpid()));
};

TEST_F(Fuzz, ParameterFiles) {
  for (const char* name : {"prm/poisson.prm", "prm/risk-averse.prm", "prm/potential.prm",
                           "tests/fixtures/samples/sweep.prm"})
    run("input.prm", sample(name), [&](const fs::path& path) {
      Settings::read(self, [&](Parameters& keys) { read_parameter_file(self, path, keys); });
    });
}

TEST_F(Fuzz, Meshes) {
  for (const char* name :
       {"version-2.msh", "version-4.msh", "binary-2.msh", "binary-4.msh", "text.vtk", "binary.vtk",
        "mesh.inp", "mesh.ucd", "solid.msh", "version-1.msh", "partitioned.msh", "assembly.inp",
        "lattice.vtk", "polygons.vtk", "compressed.vtu", "appended.vtu"})
    run(name, sample("tests/fixtures/samples/"s + name), [&](const fs::path& path) {
      MeshSettings settings;
      settings.dimension = name == "solid.msh"s ? 3 : 2;
      settings.file = path;
      import_mesh(self, settings);
    });
}

TEST_F(Fuzz, DataFiles) {
  const Built built({"Mesh/Refinements=1", "Objective/Desired state=x"}, "", self);
  OutputDirectory directory(self, folder, "");
  const Iterate x = built.solve().result.solution;
  write_fields(directory, "stored", built.mesh(), built.settings.problem.time,
               {{"state", &x.state},
                {"control", &x.control},
                {"desired_state", &built.problem().desired_state}},
               true);
  directory.publish();
  const auto read = [&](const std::string& column) {
    return [&, column](const fs::path& path) {
      Remarks remarks;
      load_data_file(self, {path, column, ""}, built.settings.problem, remarks)({0.5, 0.5}, 0);
    };
  };
  run("grid.csv", "Title\nx;y;\"T [K]\"\n0;0;1,5\n1;0;2\n\n0;1;3\n1;1;4,25\n", read(""));
  run("scattered.txt", "0 0 1\n1 0.1 2\n0.1 1 3\n0.9 0.8 4\n0.4 0.6 5\n", read(""));
  run("copy.vtu", content(folder / "stored.vtu"), read("state"));
  run("copy.pvd", content(folder / "stored.pvd"), read("state"));
}

TEST_F(Fuzz, MatricesAndSamples) {
  for (const char* text : {"%%MatrixMarket matrix coordinate real symmetric\n% note\n3 3 3\n1 1 "
                           "2.5\n3 1 -1\n2 2 1e3\n",
                           "%%MatrixMarket matrix array real general\n2 2\n1\n2\n3\n4\n",
                           "%%MatrixMarket matrix array real skew-symmetric\n3 3\n1\n2\n3\n",
                           "%%MatrixMarket vector coordinate real general\n3 1\n2 5\n"})
    run("matrix.mtx", text, [&](const fs::path& path) { read_matrix_market(self, path); });
  const auto read = [&](const fs::path& path) {
    Parameter key;
    key.text = path;
    read_samples(self, key, true);
  };
  run("samples.svm", "+1 1:0.5 7:2\n-1 2:1 # note\n1 3:-4\n", read);
  run("samples.csv", "label,a,b\n1,0.5,2\n-1,3,4\n", read);
}

TEST_F(Fuzz, Checkpoints) {
  const OutputDirectory directory(self, folder, "");
  run("checkpoint.spoc", sample("tests/fixtures/format-1/checkpoint.spoc"),
      [&](const fs::path&) { CheckpointReader(directory).leaves(); });
}

}  // namespace
}  // namespace spoc::test
