#include "spoc/algebra/linear/key_ranges.h"

#include <zoltan.h>

#include <cmath>
#include <limits>
#include <memory>
#include <numeric>

#include "spoc/base/all_to_all.h"

namespace spoc {
namespace {

/// Some of a rank's keys, each of which stands for `weight` of them.
struct Sample {
  std::vector<std::uint64_t> keys;
  float weight = 1;
  /// Of all ranks
  std::uint64_t least_key = 0;
  std::int64_t first_number = 0;
};

Sample sample_of(const Communicator& comm, const std::vector<std::uint64_t>& keys) {
  constexpr std::size_t most_keys = 20000;
  const std::size_t stride = keys.size() / most_keys + 1;
  Sample sample;
  sample.weight = static_cast<float>(stride);
  for (std::size_t k = 0; k < keys.size(); k += stride) sample.keys.push_back(keys[k]);
  sample.first_number = comm.offsets(static_cast<std::int64_t>(sample.keys.size()))[comm.rank()];
  std::sort(sample.keys.begin(), sample.keys.end());
  const std::vector<std::uint64_t> firsts = all_gather(
      comm, std::vector(sample.keys.begin(), sample.keys.begin() + (keys.empty() ? 0 : 1)));
  if (!firsts.empty()) sample.least_key = *std::min_element(firsts.begin(), firsts.end());
  return sample;
}

/// To Zoltan the keys are weighted points on a line.
void describe(Sample& sample, Zoltan_Struct* zoltan) {
  Zoltan_Set_Num_Geom_Fn(
      zoltan, [](void*, int*) { return 1; }, nullptr);
  Zoltan_Set_Num_Obj_Fn(
      zoltan,
      [](void* data, int*) { return static_cast<int>(static_cast<Sample*>(data)->keys.size()); },
      &sample);
  Zoltan_Set_Obj_List_Fn(
      zoltan,
      [](void* data, int, int, ZOLTAN_ID_PTR global, ZOLTAN_ID_PTR local, int, float* weights,
         int*) {
        const Sample& own = *static_cast<Sample*>(data);
        std::iota(global, global + own.keys.size(), own.first_number);
        std::iota(local, local + own.keys.size(), 0);
        std::fill_n(weights, own.keys.size(), own.weight);
      },
      &sample);
  Zoltan_Set_Geom_Multi_Fn(
      zoltan,
      [](void* data, int, int, int count, ZOLTAN_ID_PTR, ZOLTAN_ID_PTR local, int, double* places,
         int*) {
        const Sample& own = *static_cast<Sample*>(data);
        std::transform(local, local + count, places, [&](ZOLTAN_ID_TYPE k) {
          return static_cast<double>(own.keys[k] - own.least_key);
        });
      },
      &sample);
}

/// One of Zoltan's two lists of objects with their parts.
struct PartList {
  PartList() = default;
  ~PartList() { Zoltan_LB_Free_Part(&global, &local, &ranks, &parts); }
  PartList(const PartList&) = delete;
  PartList& operator=(const PartList&) = delete;

  int count = 0;
  ZOLTAN_ID_PTR global = nullptr;
  ZOLTAN_ID_PTR local = nullptr;
  int* ranks = nullptr;
  int* parts = nullptr;
};

}  // namespace

KeyRanges::KeyRanges(const Communicator& comm, const std::vector<std::uint64_t>& keys)
    : starts_(comm.size() - 1, std::numeric_limits<std::uint64_t>::max()) {
  if (comm.size() == 1 || !comm.any(!keys.empty())) return;
  float version = 0;
  Zoltan_Initialize(0, nullptr, &version);
  const auto destroy = [](Zoltan_Struct* handle) { Zoltan_Destroy(&handle); };
  const std::unique_ptr<Zoltan_Struct, decltype(destroy)> zoltan(Zoltan_Create(comm.handle()),
                                                                 destroy);
  for (const auto& [name, value] : {std::pair("DEBUG_LEVEL", "0"),
                                    {"LB_METHOD", "HSFC"},
                                    {"OBJ_WEIGHT_DIM", "1"},
                                    {"RETURN_LISTS", "PARTS"},
                                    {"REMAP", "0"},
                                    // Few keys cannot be balanced, which is no fault.
                                    {"IMBALANCE_TOL", "1e9"}})
    Zoltan_Set_Param(zoltan.get(), name, value);
  Sample sample = sample_of(comm, keys);
  describe(sample, zoltan.get());

  int has_changed = 0;
  int global_width = 0;
  int local_width = 0;
  PartList in;
  PartList out;
  const int status = Zoltan_LB_Partition(
      zoltan.get(), &has_changed, &global_width, &local_width, &in.count, &in.global, &in.local,
      &in.ranks, &in.parts, &out.count, &out.global, &out.local, &out.ranks, &out.parts);
  if (comm.any(status < ZOLTAN_OK)) throw RunError("Zoltan could not partition the mesh");

  // A range starts at the least key of its part or a later one. Reals hold a key's leading bits.
  std::vector<double> least(comm.size(), -HUGE_VAL);
  for (int k = 0; k < out.count; ++k)
    least[out.parts[k]] = std::max(
        least[out.parts[k]], -static_cast<double>(sample.keys[out.local[k]] - sample.least_key));
  comm.max_in_place(least.data(), least.size());
  double start = HUGE_VAL;
  for (int rank = comm.size() - 1; rank > 0; --rank) {
    start = std::min(start, -least[rank]);
    if (start < 0x1p63) starts_[rank - 1] = sample.least_key + static_cast<std::uint64_t>(start);
  }
}

}  // namespace spoc
