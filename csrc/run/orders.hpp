// Between a permutation and the keys that stand for it in a method's space.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>

namespace revoada {

// The key that puts an item at this place.
inline double key_of_place(size_t place, size_t size) {
  return (static_cast<double>(place) + 0.5) / static_cast<double>(size);
}

// Equal keys leave their items in order. Keys that are spread evenly need no sorting.
template <class Item>
void sort_items(const double* keys, std::span<Item> items) {
  const auto none = static_cast<Item>(items.size());
  std::ranges::fill(items, none);
  size_t placed = 0;
  for (; placed < items.size() && keys[placed] >= 0.0 && keys[placed] < 1.0; ++placed) {
    Item& place = items[static_cast<size_t>(keys[placed] * static_cast<double>(none))];
    if (place != none) break;
    place = static_cast<Item>(placed);
  }
  if (placed == items.size()) return;
  std::iota(items.begin(), items.end(), Item{0});
  std::ranges::sort(items, {}, [keys](Item item) {
    const double key = keys[static_cast<size_t>(item)];
    return std::pair{std::isnan(key) ? 0.0 : key, item};
  });
}

inline void write_keys(std::span<const size_t> items, double* keys) {
  for (size_t place = 0; place < items.size(); ++place)
    keys[items[place]] = key_of_place(place, items.size());
}

}  // namespace revoada
