// NSGA-II (Deb, Pratap, Agarwal and Meyarivan 2002). Within a layer, the less crowded wins.
#include "methods/catalog.hpp"
#include "methods/sorting_genetic.hpp"

namespace revoada::REVOADA_ISA {
namespace {

class Nsga2 final : public SortingGenetic {
 public:
  explicit Nsga2(const Setup& setup) : SortingGenetic(setup), entrants_(2 * first_size_) {}

 private:
  // Two shuffles, so that each member enters two tournaments.
  void choose_parents(std::span<size_t> parents) override {
    draw_permutation(selection_, std::span(entrants_).first(size()), size());
    draw_permutation(selection_, std::span(entrants_).last(size()), size());
    for (size_t i = 0; i < parents.size(); ++i) {
      const size_t first = i < size() ? 2 * i : 0, a = entrants_[first], b = entrants_[first + 1];
      const bool second_wins =
          (layer_[b] < layer_[a]) | ((layer_[b] == layer_[a]) & (room_[b] > room_[a]));
      parents[i] = entrants_[first + second_wins];
    }
  }

  // Appends each member's crowding distance: the sides of the box between its neighbours.
  void measure_room(std::span<const size_t> members, Rows values, bool are_usable) {
    const size_t start = room_.size(), count = members.size();
    room_.resize(start + count, 0.0);
    double* room = &room_[start];
    places_.resize(count);
    std::iota(places_.begin(), places_.end(), size_t{0});
    for (size_t k = 0; are_usable && k < values.columns; ++k) {
      const auto half = [&](size_t place) { return 0.5 * values[members[place]][k]; };
      // A layer comes sorted by the first objective. Of two, that is the reverse of the second.
      if (k > 0 && values.columns == 2) std::ranges::reverse(places_);
      if (k > 0 && values.columns > 2)
        std::ranges::sort(places_, {},
                          [&](size_t place) { return std::pair{half(place), count - place}; });
      const double range = half(places_.back()) - half(places_.front());
      room[places_.front()] = room[places_.back()] = infinity;
      for (size_t i = 1; i + 1 < count && range > 0.0; ++i)
        room[places_[i]] += (half(places_[i + 1]) - half(places_[i - 1])) / range;
    }
  }

  void complete(std::vector<size_t>& survivors, size_t last, Rows values, Scores scores) override {
    room_.clear(), layer_.clear();
    for (size_t layer = 0; layer <= last; ++layer) {
      measure_room(layers_[layer], values, scores[layers_[layer][0]].usable());
      layer_.resize(room_.size(), layer);
    }
    // Among equals the later member stays, so that a population can drift over a plateau.
    const size_t start = survivors.size();
    const std::span<const size_t> members = layers_[last];
    const std::span<const double> rooms = std::span(room_).subspan(start);
    size_t dropped = room_.size() - first_size_;
    const double least = nth_least(rooms, dropped, scratch_);
    for (double room : rooms) dropped -= room < least;
    survivors.resize(room_.size());
    for (size_t i = 0, kept = start; i < members.size(); ++i) {
      const bool loses_tie = (rooms[i] == least) & (dropped > 0),
                 stays = (rooms[i] >= least) & !loses_tie;
      room_[kept] = rooms[i], survivors[kept] = members[i];
      dropped -= loses_tie, kept += stays;
    }
    survivors.resize(first_size_);
    room_.resize(first_size_), layer_.resize(first_size_);
  }

  void archive_state(Archive& archive) override {
    SortingGenetic::archive_state(archive);
    archive.list("room", room_);
    archive.indices("layer", layer_, first_size_);
    archive.require(room_.size() == size() && layer_.size() == size(), "room");
  }

  std::vector<size_t> layer_;  // Of each member, as is its room.
  std::vector<double> room_, scratch_;
  std::vector<size_t> entrants_, places_;
};

}  // namespace

std::unique_ptr<Method> make_nsga2(const Setup& setup) { return std::make_unique<Nsga2>(setup); }

}  // namespace revoada::REVOADA_ISA
