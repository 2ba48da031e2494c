#pragma once

#include <gnuradio/attributes.h>

#define TWOFACED_API __GR_ATTR_EXPORT
