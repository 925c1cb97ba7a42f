// Stands in for the revision of a method that saved a run, until today's takes over. It holds what
// every revision saves, and can finish the batch that was under way.
#pragma once

#include "run/method.hpp"

namespace revoada {

class FormerMethod final : public Method {
 public:
  // `details` names what today's revision shows.
  FormerMethod(size_t dimension, Details details)
      : population_{Matrix(0, dimension), {}}, batch_(0, dimension), details_(std::move(details)) {}

  void ask(double) override { throw std::logic_error("a former method cannot propose"); }
  Matrix& batch() override { return batch_; }
  void tell(Scores scores) override { admit(batch_.view(), scores); }
  const Population& population() const override { return population_; }
  Details details() const override { return details_; }

  // Keeps the best of the members and the newcomers, in order of rank.
  void admit(Rows points, Scores scores) {
    const size_t members = population_.size();
    std::vector<Score> all = population_.scores;
    all.insert(all.end(), scores.begin(), scores.end());
    std::vector<size_t> order;
    rank_stably(all, order);

    Population kept{Matrix(std::max(members, scores.size()), batch_.columns()), {}};
    for (size_t i = 0; i < kept.points.rows(); ++i) {
      kept.points.set_row(i,
                          order[i] < members ? population_[order[i]] : points[order[i] - members]);
      kept.scores.push_back(all[order[i]]);
    }
    population_ = std::move(kept);
  }

  void archive(Archive& archive) override {
    archive.list("batch", batch_);
    population_.archive(archive.section("population"));
    std::erase_if(details_, [&](const auto& detail) { return archive.lacks(detail.first); });
    for (auto& [name, rows] : details_) archive.list(name, rows);
  }

 private:
  Population population_;
  Matrix batch_;
  Details details_;
};

}  // namespace revoada
