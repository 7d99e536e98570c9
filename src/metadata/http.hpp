// A guest's HTTP request, of which no header is kept, and the answer to it.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "base/error.hpp"

namespace weft::metadata {

struct Request {
  std::string method;
  std::string target;
  std::string body;
};

struct Response {
  unsigned status = 200;
  std::string body;
  std::string content_type = "text/plain";

  /// As it goes to the guest. The connection then closes.
  std::string serialise() const;
};

class RequestReader {
 public:
  /// Of the header, and of the body.
  static constexpr size_t size_limit = 8192;

  RequestReader();
  ~RequestReader();

  /// Takes the next bytes. Nothing until the request is whole.
  Result<std::optional<Request>> add(std::string_view bytes);

 private:
  struct Parser;
  std::unique_ptr<Parser> parser_;
};

}  // namespace weft::metadata
