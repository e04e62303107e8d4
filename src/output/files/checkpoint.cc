#include "spoc/output/files/checkpoint.h"

#include <fmt/format.h>

#include <cstring>
#include <fstream>
#include <numeric>

#include "spoc/base/base64.h"
#include "spoc/base/hash.h"
#include "spoc/base/text.h"
#include "spoc/output/files/checkpoint_pieces.h"
#include "spoc/output/files/checksum.h"
#include "spoc/output/files/record_json.h"

namespace spoc {
namespace {

constexpr const char* file_name = "checkpoint.spoc";
constexpr std::uint64_t single_file_format = 1;
constexpr std::uint64_t pieces_format = 2;
constexpr std::int64_t word = 8;

struct Preamble {
  std::array<char, 8> magic{'s', 'p', 'o', 'c', '-', 'c', 'k', 'p'};
  std::uint64_t version = single_file_format;
  std::uint64_t header_size = 0;
  std::uint64_t header_checksum = 0;
  std::uint64_t data_checksum = 0;
};
static_assert(sizeof(Preamble) == 40 && sizeof(CellKey) == 16);

template <class Item>
std::string_view bytes_of(const std::vector<Item>& items) {
  return {reinterpret_cast<const char*>(items.data()), items.size() * sizeof(Item)};
}

/// The owned nodes in the order in which the cells first reach them. A node belongs to the rank of
/// its first cell, so over all ranks this order is the same for any partition.
std::vector<LocalIndex> portable_order(const MeshLevel& mesh) {
  const auto homes = mesh.node_homes();
  std::vector<LocalIndex> order(homes.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(),
            [&](LocalIndex a, LocalIndex b) { return homes[a] < homes[b]; });
  return order;
}

std::uint64_t sum_over_ranks(const Communicator& comm, std::uint64_t value) {
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_UINT64_T, MPI_SUM, comm.handle());
  return value;
}

std::int64_t total_length(const std::vector<Vector>& vectors) {
  std::int64_t length = 0;
  for (const Vector& vector : vectors) length += vector.layout().n_global();
  return length;
}

struct Counts {
  std::int64_t leaves;
  std::int64_t nodes;
  std::vector<int> vector_steps;
};

Json json_of(const CheckpointHeader& header, const Counts& counts) {
  Json json{{"problem", header.problem},
            {"records", to_json(header.records)},
            {"assignments", header.assignments},
            {"is_mid_solve", header.is_mid_solve},
            {"history", to_json(header.history)},
            {"leaves", counts.leaves},
            {"nodes", counts.nodes},
            {"vector_steps", counts.vector_steps}};
  if (header.data_files) json["data_files"] = *header.data_files;
  if (header.penalty > 0) json["penalty"] = header.penalty;
  if (!header.search.empty()) json["search"] = base64(header.search);
  return json;
}

class CheckpointWriter {
 public:
  CheckpointWriter(OutputDirectory& directory, Json header)
      : directory_(directory),
        comm_(directory.comm()),
        file_(directory, file_name),
        header_(std::move(header)) {
    if (!directory.takes_pieces()) {
      write_header(header_);
      return;
    }
    pieces_.emplace(directory.make_piece_folder("checkpoint"));
    const std::filesystem::path path = directory.path() / pieces_->file_of(comm_.rank());
    piece_.emplace(path, path);
  }

  /// This rank's part of the next section.
  void append(std::string_view part) {
    const std::vector<std::int64_t> offsets = comm_.offsets(static_cast<std::int64_t>(part.size()));
    data_checksum_ += checksum(part, (data_size_ + offsets[comm_.rank()]) / word);
    data_size_ += offsets.back();
    if (!pieces_ || !piece_) return file_.append(part);
    pieces_->add_section(offsets);
    piece_->append(part);
  }

  void finish() {
    if (pieces_ && piece_) finish_pieces(*pieces_, *piece_);
    preamble_.data_checksum = sum_over_ranks(comm_, data_checksum_);
    file_.rewrite_start({reinterpret_cast<const char*>(&preamble_), sizeof preamble_});
    file_.publish_durably();
    directory_.remove_unlisted_pieces("checkpoint");
  }

 private:
  void write_header(const Json& json) {
    const std::string text = dump(json);
    preamble_.header_size = text.size();
    preamble_.header_checksum = checksum(text);
    file_.append(comm_.is_root() ? std::string(sizeof(Preamble), ' ') + text : "");
  }

  /// They reach the disk before the file that lists them.
  void finish_pieces(const CheckpointPieces& pieces, LocalFile& own) {
    const std::string failure = comm_.first_non_empty(own.close(true));
    if (!failure.empty()) throw RunError(failure);
    comm_.agree_on<RunError>([&] {
      if (comm_.is_root()) sync_folder(directory_.path() / pieces.folder());
    });
    Json json{{"pieces", pieces.to_json()}};
    json.update(header_);
    preamble_.version = pieces_format;
    write_header(json);
  }

  OutputDirectory& directory_;
  Communicator comm_;
  OutputFile file_;
  Json header_;
  std::optional<CheckpointPieces> pieces_;
  std::optional<LocalFile> piece_;
  Preamble preamble_;
  std::int64_t data_size_ = 0;
  std::uint64_t data_checksum_ = 0;
};

}  // namespace

void write_checkpoint(OutputDirectory& directory, const CheckpointHeader& header,
                      const MeshLevel& mesh, const std::vector<CellKey>& leaves,
                      const std::vector<const Vector*>& vectors) {
  Counts counts{mesh.cells->n_global(), mesh.nodes->n_global(), {}};
  for (const Vector* vector : vectors) counts.vector_steps.push_back(vector->steps());
  CheckpointWriter writer(directory, json_of(header, counts));
  writer.append(bytes_of(leaves));
  const std::vector<LocalIndex> order = portable_order(mesh);
  std::vector<double> values(order.size());
  for (const Vector* vector : vectors)
    for (int step = 0; step < vector->steps(); ++step) {
      std::transform(order.begin(), order.end(), values.begin(),
                     [&](LocalIndex i) { return vector->step(step)[i]; });
      writer.append(bytes_of(values));
    }
  writer.finish();
}

// The vectors are stored as one, one after the other.
void write_checkpoint(OutputDirectory& directory, const CheckpointHeader& header,
                      const std::vector<Vector>& vectors) {
  CheckpointWriter writer(directory, json_of(header, {0, total_length(vectors), {1}}));
  for (const Vector& vector : vectors) {
    const bool is_copy =
        vector.comm().size() < directory.comm().size() && !directory.comm().is_root();
    writer.append(bytes_of(
        std::vector<double>(vector.step(0), vector.step(0) + (is_copy ? 0 : vector.n_owned()))));
  }
  writer.finish();
}

bool CheckpointReader::exists(const OutputDirectory& directory) {
  std::error_code ignored;
  return directory.comm().any(std::filesystem::exists(directory.path() / file_name, ignored));
}

void CheckpointReader::reject_as_damaged(const std::string& reason) const {
  throw InputError(
      fmt::format("the checkpoint '{}' is damaged: {}; remove it to start again", name_, reason));
}

std::string CheckpointReader::read(std::int64_t offset, std::int64_t size) const {
  std::string bytes;
  comm_.agree_on<InputError>([&] {
    if (size < 0 || size > file_size_ - offset) reject_as_damaged("it is cut short");
    bytes.resize(size);
    if (pieces_ != nullptr) return read_from_pieces(offset - data_start_, bytes);
    std::ifstream in(name_, std::ios::binary);
    if (!in.seekg(offset).read(bytes.data(), size)) reject_as_damaged("it cannot be read");
  });
  return bytes;
}

void CheckpointReader::read_from_pieces(std::int64_t offset, std::string& bytes) const {
  char* next = bytes.data();
  for (const auto& span : pieces_->spans_of(offset, static_cast<std::int64_t>(bytes.size()))) {
    const std::string piece = pieces_->file_of(span.rank);
    std::ifstream in(std::filesystem::path(name_).parent_path() / piece, std::ios::binary);
    if (!in.seekg(span.offset).read(next, span.size))
      reject_as_damaged(fmt::format("its piece '{}' is missing or cut short", piece));
    next += span.size;
  }
}

CheckpointReader::CheckpointReader(const OutputDirectory& directory)
    : comm_(directory.comm()), name_((directory.path() / file_name).string()) {
  std::error_code error;
  const std::uintmax_t size = std::filesystem::file_size(name_, error);
  file_size_ = error ? 0 : static_cast<std::int64_t>(size);
  Preamble preamble;
  std::copy_n(read(0, sizeof preamble).data(), sizeof preamble, reinterpret_cast<char*>(&preamble));
  if (preamble.magic != Preamble().magic)
    reject_as_damaged("it does not start as a checkpoint does");
  if (preamble.version != single_file_format && preamble.version != pieces_format)
    throw InputError(fmt::format(
        "the checkpoint '{}' has format {}, and this spoc reads formats 1 and 2; it is from "
        "a newer version, or damaged",
        name_, preamble.version));
  const std::string text = read(sizeof preamble, static_cast<std::int64_t>(preamble.header_size));
  if (checksum(text) != preamble.header_checksum)
    reject_as_damaged("its header fails the checksum");
  data_start_ = static_cast<std::int64_t>(sizeof preamble + text.size());
  try {
    const Json json = Json::parse(text);
    header_ = {json.at("problem"), records_from_json(json.at("records")), json.at("assignments"),
               json.at("is_mid_solve"), history_from_json(json.at("history"))};
    if (json.contains("data_files"))
      header_.data_files = json.at("data_files").get<std::map<std::string, std::string>>();
    header_.penalty = json.value("penalty", 0.0);
    header_.search = from_base64(json.value("search", ""));
    n_leaves_ = json.at("leaves");
    n_nodes_ = json.at("nodes");
    vector_steps_ = json.at("vector_steps").get<std::vector<int>>();
    if (preamble.version == pieces_format) {
      std::optional<CheckpointPieces> pieces = CheckpointPieces::from_json(json.at("pieces"));
      if (!pieces) reject_as_damaged("its header is incomplete");
      pieces_ = std::make_shared<CheckpointPieces>(std::move(*pieces));
      file_size_ += pieces_->size();
    }
  } catch (const Json::exception&) {
    reject_as_damaged("its header is incomplete");
  }
  verify_data(preamble.data_checksum);
}

void CheckpointReader::verify_data(std::uint64_t expected) const {
  const std::int64_t n_words =
      2 * n_leaves_ +
      n_nodes_ * std::accumulate(vector_steps_.begin(), vector_steps_.end(), std::int64_t{0});
  if (data_start_ + word * n_words != file_size_) reject_as_damaged("it is cut short, or too long");
  constexpr std::int64_t chunk = 1 << 22;
  std::uint64_t sum = 0;
  for (std::int64_t start = 0; start < n_words; start += chunk * comm_.size()) {
    const auto [first, end] = comm_.share_of(std::min(n_words - start, chunk * comm_.size()));
    sum +=
        checksum(read(data_start_ + word * (start + first), word * (end - first)), start + first);
  }
  if (sum_over_ranks(comm_, sum) != expected) reject_as_damaged("its data fail the checksum");
}

std::vector<CellKey> CheckpointReader::leaves() const {
  const auto [first, end] = comm_.share_of(n_leaves_);
  const std::string bytes = read(data_start_ + 2 * word * first, 2 * word * (end - first));
  std::vector<CellKey> result(end - first);
  std::copy(bytes.begin(), bytes.end(), reinterpret_cast<char*>(result.data()));
  return result;
}

std::vector<Vector> CheckpointReader::vectors(const MeshLevel& mesh) const {
  if (mesh.cells->n_global() != n_leaves_ || mesh.nodes->n_global() != n_nodes_)
    reject_as_damaged("its mesh cannot be rebuilt");
  const std::vector<LocalIndex> order = portable_order(mesh);
  std::int64_t offset = data_start_ + word * (2 * n_leaves_ + mesh.nodes->first_owned());
  std::vector<Vector> result;
  for (const int steps : vector_steps_) {
    result.push_back(steps == 0 ? Vector() : Vector(mesh.nodes, steps));
    for (int step = 0; step < steps; ++step, offset += word * n_nodes_) {
      const std::string bytes = read(offset, word * mesh.nodes->n_owned());
      for (std::size_t k = 0; k < order.size(); ++k)
        std::memcpy(result.back().step(step) + order[k], &bytes[word * k], word);
    }
  }
  return result;
}

void CheckpointReader::read_into(std::vector<Vector>& vectors) const {
  if (n_leaves_ != 0 || n_nodes_ != total_length(vectors) || vector_steps_ != std::vector{1})
    reject_as_damaged("its vectors do not fit the problem");
  std::int64_t start = 0;
  for (Vector& vector : vectors) {
    const std::string bytes =
        read(data_start_ + word * (start + vector.layout().first_owned()), word * vector.n_owned());
    std::copy(bytes.begin(), bytes.end(), reinterpret_cast<char*>(vector.step(0)));
    start += vector.layout().n_global();
  }
}

}  // namespace spoc
