// SPDX-License-Identifier: GPL-2.0
#include "tiny.h"

TINY_DRIVER("A driver whose probe succeeds", 0, { "auxtest.good" }, { "auxtest.shared" });
MODULE_LICENSE("GPL");
