// Global search along one variable by Brent-STEP (Baudiš and Pošík 2015): a parabola where one
// promises a gain, and otherwise the middle of the interval most likely to hide a lower point.
#pragma once

#include "core/archive.hpp"

namespace revoada::REVOADA_ISA {

class AxisProfile {
 public:
  // Places are shares of the variable's range. Heights are relative to the base point.
  void start(double base) {
    places_.assign(1, base);
    heights_.assign(1, 0.0);
  }

  // A height that is not finite counts as the highest so far.
  void add(double place, double height) {
    if (!std::isfinite(height)) height = *std::max_element(heights_.begin(), heights_.end());
    const auto at = std::lower_bound(places_.begin(), places_.end(), place);
    if (at != places_.end() && *at == place) return;
    heights_.insert(heights_.begin() + (at - places_.begin()), height);
    places_.insert(at, place);
  }

  size_t lowest() const {
    return static_cast<size_t>(std::min_element(heights_.begin(), heights_.end()) -
                               heights_.begin());
  }
  double place(size_t i) const { return places_[i]; }
  double height(size_t i) const { return heights_[i]; }

  double next_place() const {
    if (places_.front() > 0.0) return 0.0;
    if (places_.back() < 1.0) return 1.0;
    const auto [low, high] = std::minmax_element(heights_.begin(), heights_.end());
    const double goal = *low - 1e-9 * (*high - *low) - 1e-300;
    const double vertex = best_vertex(goal);
    return std::isnan(vertex) || places_.size() % 8 == 0 ? easiest_midpoint(goal) : vertex;
  }

  void archive(Archive archive) {
    archive.list("places", places_);
    archive.list("heights", heights_);
    archive.require(!places_.empty() && places_.size() == heights_.size(), "heights");
  }

 private:
  // The lowest vertex below `goal` of the parabolas through three neighbours, or NaN.
  double best_vertex(double goal) const {
    double best = not_a_number;
    for (size_t i = 1; i + 1 < places_.size(); ++i) {
      const bool at_end = i == 1 || i + 2 == places_.size();
      if (!at_end && (heights_[i] > heights_[i - 1] || heights_[i] > heights_[i + 1])) continue;
      const double left = places_[i] - places_[i - 1], right = places_[i + 1] - places_[i];
      const double fall = (heights_[i] - heights_[i - 1]) / left;
      const double bend = ((heights_[i + 1] - heights_[i]) / right - fall) / (left + right);
      const double offset = -0.5 * (fall / bend + left);
      const double height = heights_[i] - bend * offset * offset;
      if (bend > 0.0 && offset > -left && offset < right && height < goal) {
        goal = height;
        best = places_[i] + offset;
      }
    }
    return best;
  }

  // An interval is easy if a gentle parabola through its ends would reach the goal.
  double easiest_midpoint(double goal) const {
    double best = 0.5, easiest = infinity, left_root = std::sqrt(heights_[0] - goal);
    for (size_t i = 1; i < places_.size(); ++i) {
      const double root = std::sqrt(heights_[i] - goal), width = places_[i] - places_[i - 1];
      if (left_root + root < easiest * width) {
        easiest = (left_root + root) / width;
        best = places_[i] - 0.5 * width;
      }
      left_root = root;
    }
    return best;
  }

  std::vector<double> places_, heights_;  // In order of place.
};

}  // namespace revoada::REVOADA_ISA
