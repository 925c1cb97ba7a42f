#pragma once

#include <memory>

#include "core/settings.hpp"
#include "observers/horizon_estimator.hpp"
#include "random/site.hpp"

namespace revoada::REVOADA_ISA {

std::unique_ptr<HorizonEstimator> make_horizon_estimator(const Settings& settings,
                                                         const Settings& flow,
                                                         const Settings& rough_flow,
                                                         Sites::SourceFactory make_source);

}  // namespace revoada::REVOADA_ISA
