#include "fronts/layers.hpp"

#include <utility>

namespace revoada::REVOADA_ISA {
namespace {

constexpr size_t no_entry = SIZE_MAX;

}  // namespace

void Layers::sort_entries(Rows values) {
  std::sort(entries_.begin(), entries_.end(), [&](const Entry& a, const Entry& b) {
    if (a.first != b.first) [[likely]]
      return a.first < b.first;
    const double *one = values[a.point], *other = values[b.point];
    return std::equal(one, one + values.columns, other) ? a.point < b.point
                                                        : precedes(one, other, values.columns);
  });
}

bool Layers::is_dominated_in(size_t layer, size_t entry, Rows values) const {
  const Entry &own = entries_[entry], &last = entries_[last_[layer]];
  // With two objectives, a layer's last point is its best in the second.
  if (values.columns == 2)
    return (last.second < own.second) | ((last.second == own.second) & (last.first < own.first));
  for (size_t other = last_[layer]; other != no_entry; other = previous_[other]) {
    const double *rival = values[entries_[other].point], *mine = values[own.point];
    if (covers(rival, mine, values.columns) && !covers(mine, rival, values.columns)) return true;
  }
  return false;
}

void Layers::sort(Rows values, Scores scores) {
  entries_.clear(), last_.clear(), order_.clear();
  for (size_t i = 0; i < scores.size(); ++i) {
    if (scores[i].usable()) entries_.push_back({values[i][0], values[i][1], i});
  }
  sort_entries(values);
  previous_.resize(entries_.size());
  for (size_t entry = 0; entry < entries_.size(); ++entry) {
    size_t low = 0;
    for (size_t left = last_.size(); left > 0; left /= 2)
      low += is_dominated_in(low + left / 2, entry, values) ? left - left / 2 : 0;
    if (low == last_.size()) last_.push_back(no_entry);
    previous_[entry] = std::exchange(last_[low], entry);
  }

  ends_.assign(1, 0);
  for (size_t last : last_) {
    for (size_t entry = last; entry != no_entry; entry = previous_[entry])
      order_.push_back(entries_[entry].point);
    std::reverse(order_.begin() + static_cast<std::ptrdiff_t>(ends_.back()), order_.end());
    ends_.push_back(order_.size());
  }

  for (size_t i = 0; i < scores.size(); ++i) {
    if (!scores[i].usable()) order_.push_back(i);
  }
  const auto is_ahead = [&](size_t a, size_t b) { return standing(scores[a]) < standing(scores[b]); };
  std::ranges::stable_sort(std::span(order_).subspan(entries_.size()), is_ahead);
  for (size_t end = entries_.size() + 1; end <= order_.size(); ++end) {
    if (end == order_.size() || is_ahead(order_[end - 1], order_[end])) ends_.push_back(end);
  }
}

}  // namespace revoada::REVOADA_ISA
