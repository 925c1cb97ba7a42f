#include "folding/bank.hpp"

#include <array>
#include <utility>

namespace revoada {
namespace {

constexpr size_t most_folds = 8192;
constexpr double least_gain = 2e-3;  // Less is one minimum, settled a little further.
constexpr double fair_trial = 30.0;  // Children. Past these, a fold begins to give way.
constexpr double entry_slack = 0.1;

}  // namespace

bool Bank::wants(const Fold& fold) const {
  const auto rival = by_topology_.find(fold.topology);
  return rival == by_topology_.end() || fold.energy < folds_[rival->second].energy - least_gain;
}

void Bank::offer(const Fold& fold) {
  const auto [place, is_new] = by_topology_.try_emplace(fold.topology, folds_.size());
  if (is_new) folds_.emplace_back().topology = fold.topology;
  Fold& rival = folds_[place->second];
  if (!(fold.energy < rival.energy)) return;
  if (fold.energy < rival.energy - real_gain) rival.children *= 0.5;  // It earns new tries.
  rival.energy = fold.energy, rival.turns = fold.turns;
}

void Bank::choose_parents(size_t count, double temperature) {
  std::vector<std::pair<double, size_t>> order;
  for (const Fold& fold : folds_)
    order.emplace_back(fold.energy + temperature * std::log1p(fold.children / fair_trial),
                       order.size());
  const bool is_full = folds_.size() > most_folds;
  const size_t ranked = std::min(is_full ? most_folds * 3 / 4 : count, order.size());
  std::ranges::partial_sort(order, order.begin() + static_cast<std::ptrdiff_t>(ranked));
  if (is_full) {
    std::vector<Fold> kept;
    for (size_t k = 0; k < ranked; ++k)
      kept.push_back(std::move(folds_[std::exchange(order[k].second, k)]));
    folds_ = std::move(kept);
    index_folds();
  }
  parents_.clear();
  for (size_t k = 0; k < std::min(count, ranked); ++k) parents_.push_back(order[k].second);
  entry_energy_ = parents_.empty() ? infinity : order[parents_.size() - 1].first + entry_slack;
}

void Bank::note_children(size_t count) {
  for (size_t place : parents_)
    folds_[place].children += static_cast<double>(count) / static_cast<double>(parents_.size());
}

void Bank::index_folds() {
  by_topology_.clear();
  for (size_t place = 0; place < folds_.size(); ++place)
    by_topology_[folds_[place].topology] = place;
}

void Bank::archive(Archive archive, size_t monomers) {
  Matrix rows(folds_.size(), 3 + 4 * (monomers - 2));
  for (size_t i = 0; i < folds_.size(); ++i) {
    const Fold& fold = folds_[i];
    double* out =
        std::ranges::copy(std::array{fold.energy, fold.children, 1.0 * fold.topology}, rows[i]).out;
    for (const auto& [bend, twist] : fold.turns)
      out = std::ranges::copy(std::array{bend.cos, bend.sin, twist.cos, twist.sin}, out).out;
  }
  archive.list("folds", rows);
  if (!archive.loading()) return;
  folds_.clear();
  for (size_t i = 0; i < rows.rows(); ++i) {
    const double *row = rows[i], *end = row + rows.columns();
    archive.require(std::isfinite(row[0]) && row[1] >= 0.0 && row[2] >= 0.0 && row[2] < 0x1p32 &&
                        std::all_of(
                            row + 3, end, [](double x) { return std::abs(x) < 1.001; }),
                    "folds");
    folds_.push_back({row[0], {}, static_cast<std::uint32_t>(row[2]), row[1]});
    for (row += 3; row < end; row += 4)
      folds_.back().turns.push_back({{row[0], row[1]}, {row[2], row[3]}});
  }
  index_folds();
}

}  // namespace revoada
