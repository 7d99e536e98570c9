// /v1/openapi.json: the operations as openapi.json has them, and Neutron's objects as their schemas do.
#pragma once

#include "api/message.hpp"

namespace weft::api {

Response openapi_document();

}  // namespace weft::api
