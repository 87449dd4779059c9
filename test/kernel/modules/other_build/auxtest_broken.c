// SPDX-License-Identifier: GPL-2.0
#include "../auxtest.h"
#include "../tiny.h"

TINY_DRIVER("A driver built against another auxtest, so that it does not load",
	    auxtest_owns(&adev->dev) ? 0 : -ENODEV, { "auxtest.broken" });
MODULE_LICENSE("GPL");
