#include "searches/order_search.hpp"

#include <numeric>

namespace revoada::REVOADA_ISA {
namespace {

// A move's record fades over about so many tries, and even the worst is still tried this often.
constexpr double tries_remembered = 3000, least_move_chance = 0.02;
constexpr double move_preference = 2;  // A higher power commits sooner to the best move.

// A kick swaps up to this share of the items, or exchanges neighbouring runs up to this long.
constexpr double kick_swapped_share = 0.45, kick_run_share = 0.48;

// A worse optimum is taken if it loses less than about this share of the usual loss.
constexpr double tolerated_loss = 0.3;

}  // namespace

OrderSearch::OrderSearch(const Setup& setup, size_t width)
    : space_(setup.space),
      width_(width),
      draws_(setup.sites["restart"]),
      here_(space_.dimension),
      home_(space_.dimension),
      items_(space_.dimension),
      is_waiting_(space_.dimension) {}

Space::Order OrderSearch::order_of(size_t item) const {
  const auto after = std::ranges::upper_bound(space_.orders, item, {}, &Space::Order::first);
  return after == space_.orders.begin() ? *after : after[-1];
}

void OrderSearch::read(const double* point, Items& items) const {
  items.resize(space_.dimension);
  std::iota(items.begin(), items.end(), size_t{0});
  const auto key = [=](size_t item) { return std::isnan(point[item]) ? 0.0 : point[item]; };
  for (const auto& [first, size] : space_.orders)
    std::ranges::stable_sort(std::span(items).subspan(first, size), {}, key);
}

void OrderSearch::write(const Items& items, double* point) const {
  copy_row(point, here_.point.data(), space_.dimension);
  for (const auto& [first, size] : space_.orders) {
    const double gap = 1.0 / static_cast<double>(size);
    for (size_t k = 0; k < size; ++k)
      point[items[first + k]] = (static_cast<double>(k) + 0.5) * gap;
  }
}

void OrderSearch::start(const Sample& from) {
  here_ = from, home_ = from;
  read(here_.point.data(), items_);
  for (const auto& [first, size] : space_.orders) {
    for (size_t k = 0; k < size; ++k) wake(first + k);
  }
}

void OrderSearch::wake(size_t item) {
  if (!std::exchange(is_waiting_[item], 1)) waiting_.push_back(item);
}

// A swap changes where items stand. The other moves change mostly whom they stand next to.
void OrderSearch::wake_changed(const Items& before, const Items& after, bool by_place) {
  Items place_before(before.size());
  for (size_t k = 0; k < before.size(); ++k) place_before[before[k]] = k;
  for (const auto& [first, size] : space_.orders) {
    for (size_t k = first; k < first + size; ++k) {
      const bool has_moved = after[k] != before[k], is_end = k == first || k + 1 == first + size;
      if (has_moved && (by_place || is_end)) wake(after[k]);
      if (by_place || k == first) continue;
      const size_t left = place_before[after[k - 1]], right = place_before[after[k]];
      if (left + 1 != right && right + 1 != left) wake(after[k - 1]), wake(after[k]);
    }
  }
}

double OrderSearch::chance_of(size_t move) const {
  const auto rate = [&](size_t m) { return (wins_[m] + 0.5) / (tries_[m] + 10.0); };
  const double best = std::max({rate(reversal), rate(swap), rate(insertion)});
  return std::max(least_move_chance, std::pow(rate(move) / best, move_preference));
}

// Goes on to the item's next kind of move, or to the next item. False if none waits.
bool OrderSearch::begin_scan() {
  do {
    if (++move_ < move_count) continue;
    if (waiting_.empty()) return move_ = move_count, false;
    std::swap(waiting_[draws_.index(waiting_.size())], waiting_.back());
    is_waiting_[item_ = waiting_.back()] = 0;
    waiting_.pop_back();
    move_ = 0;
  } while (draws_.next() >= chance_of(move_));
  scanned_ = 0, offset_ = draws_.index(scan_length());
  return true;
}

// The scan's next one: the item with each other place, and on either side of it.
void OrderSearch::make_move(Items& items) {
  const auto [first, size] = order_of(item_);
  const auto all = items.begin() + static_cast<std::ptrdiff_t>(first),
             end = all + static_cast<std::ptrdiff_t>(size);
  const size_t number = (offset_ + scanned_++) % scan_length();
  const bool variant = number >= size - 1;
  const auto own = std::find(all, end, item_);
  auto other = all + static_cast<std::ptrdiff_t>(number % (size - 1));
  other += other >= own;
  const auto [low, high] = std::minmax({own, other});
  if (move_ == swap) {
    std::iter_swap(own, other);
  } else if (move_ == reversal) {
    // Neighbours would leave nothing between them to reverse.
    const bool is_close = high - low == 1;
    std::reverse(low + (variant && !is_close), high + (variant || is_close));
  } else {
    const auto run = std::min<std::ptrdiff_t>(variant ? 2 + number % 2 : 1, high - low);
    std::rotate(low, own < other ? low + run : high + 1 - run, high + 1);
  }
}

void OrderSearch::kick(Items& items, bool by_swaps) {
  const auto [first, size] = space_.orders[draws_.index(space_.orders.size())];
  const auto up_to = [&, count = static_cast<double>(size)](double share) {
    return 1 + draws_.index(std::max<size_t>(1, static_cast<size_t>(share * count)));
  };
  const std::span<size_t> all(&items[first], size);
  if (by_swaps) {
    for (size_t count = 1 + up_to(kick_swapped_share); count > 0; --count) {
      const size_t one = draws_.index(size), other = (one + 1 + draws_.index(size - 1)) % size;
      std::swap(all[one], all[other]);
    }
    return;
  }
  const size_t one = up_to(kick_run_share), both = one + up_to(kick_run_share);
  const std::span<size_t> runs = all.subspan(draws_.index(size - both + 1), both);
  std::ranges::rotate(runs, runs.begin() + static_cast<std::ptrdiff_t>(one));
}

void OrderSearch::judge_optimum() {
  const double loss = here_.score.value - home_.score.value;
  const bool is_loss = here_.score.usable() && home_.score.usable() && loss > 0.0;
  if (is_loss) usual_loss_ += 0.1 * (loss - usual_loss_);
  const double tolerated = -std::log1p(-draws_.next()) * tolerated_loss * warmth * usual_loss_;
  if (!(home_.score < here_.score) || (is_loss && loss < tolerated)) home_ = here_;
  here_ = home_;
  read(here_.point.data(), items_);
}

void OrderSearch::ask(Matrix& batch) {
  is_kicking_ = (move_ == move_count || scanned_ >= scan_length()) && !begin_scan();
  if (is_kicking_) judge_optimum();
  batch.resize(width_);
  for (size_t i = 0; i < width_; ++i) {
    trial_ = items_;
    is_kicking_ ? kick(trial_, chance_of(swap) == 1.0) : make_move(trial_);
    write(trial_, batch[i]);
  }
}

void OrderSearch::tell(const Matrix& batch, Scores scores) {
  const size_t best = best_index(scores);
  const bool gains = scores[best] < here_.score;
  if (!is_kicking_) {
    const auto tried = static_cast<double>(scores.size());
    const double kept = std::max(0.5, 1.0 - tried / tries_remembered);
    wins_[move_] = kept * wins_[move_] + gains, tries_[move_] = kept * tries_[move_] + tried;
    if (here_.score < scores[best]) return;
  }
  copy_row(here_.point.data(), batch[best], space_.dimension);
  here_.score = scores[best];
  read(batch[best], trial_);
  if (gains || is_kicking_) wake_changed(items_, trial_, chance_of(swap) == 1.0);
  if (gains && !is_kicking_) wake(item_), move_ = move_count;
  std::swap(items_, trial_);
}

void OrderSearch::archive(Archive archive, size_t awaited) {
  here_.archive(archive.section("here"), space_.dimension);
  home_.archive(archive.section("home"), space_.dimension);
  archive.indices("waiting", waiting_, space_.dimension);
  archive.index("item", item_, space_.dimension);
  archive.index("move", move_, move_count + 1);
  archive.field("scanned", scanned_);
  archive.field("offset", offset_);
  archive.field("wins", wins_);
  archive.field("tries", tries_);
  archive.field("usual_loss", usual_loss_);
  archive.field("is_kicking", is_kicking_);
  archive.require(awaited == 0 || is_kicking_ || move_ < move_count, "move");
  const auto is_ordered = [&](size_t item) {
    return item - order_of(item).first < order_of(item).size;
  };
  archive.require(
      std::ranges::all_of(waiting_, is_ordered) && (move_ == move_count || is_ordered(item_)),
      "item");
  for (size_t m = 0; m < move_count; ++m)
    archive.require(wins_[m] >= 0.0 && tries_[m] >= 0.0 && wins_[m] + tries_[m] < 1e300, "wins");
  if (!archive.loading()) return;
  read(here_.point.data(), items_);
  for (size_t item : waiting_) is_waiting_[item] = 1;
}

}  // namespace revoada::REVOADA_ISA
