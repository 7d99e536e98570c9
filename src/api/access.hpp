// Who may make which request.
#pragma once

#include "api/http.hpp"

namespace weft::api {

class Access {
 public:
  Access(std::string_view admin_password, std::string_view reader_password);

  /// Nothing lets the request go on.
  std::optional<Response> admit(const Request& request, const Credentials& credentials) const;

 private:
  std::string admin_token_;
  std::string reader_token_;
};

}  // namespace weft::api
