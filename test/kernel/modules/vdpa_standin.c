// SPDX-License-Identifier: GPL-2.0
/*
 * For kernels built without vDPA: the same shape in sysfs. vdpa<N> sits on the parent and on a
 * bus called vdpa, with the character device vhost-vdpa-<N> below it.
 */
#include <linux/fs.h>
#include <linux/idr.h>

#include "auxtest.h"

static struct bus_type vdpa_bus = { .name = "vdpa" };
static const struct file_operations node_fops = { .owner = THIS_MODULE };
static DEFINE_IDA(minors);
static int major;

static void free_device(struct device *dev)
{
	if (dev->devt)
		ida_free(&minors, MINOR(dev->devt));
	kfree(dev);
}

static void remove_device(void *dev)
{
	device_unregister(dev);
}

static struct device *add_device(struct device *owner, struct device *parent,
				 struct bus_type *bus, dev_t devt, const char *prefix, int index)
{
	struct device *dev = kzalloc(sizeof(*dev), GFP_KERNEL);
	int err;

	if (!dev)
		return ERR_PTR(-ENOMEM);
	device_initialize(dev);
	dev->parent = parent;
	dev->bus = bus;
	dev->devt = devt;
	dev->release = free_device;
	err = dev_set_name(dev, "%s%d", prefix, index) ?: device_add(dev);
	if (err)
		put_device(dev);
	else
		err = devm_add_action_or_reset(owner, remove_device, dev);
	return err ? ERR_PTR(err) : dev;
}

int auxtest_add_vdpa(struct device *dev, const struct auxtest_behaviour *how)
{
	int minor = ida_alloc_max(&minors, MINORMASK, GFP_KERNEL);
	struct device *vdpa;

	if (minor < 0)
		return minor;
	vdpa = add_device(dev, dev->parent, &vdpa_bus, 0, "vdpa", minor);
	if (IS_ERR(vdpa)) {
		ida_free(&minors, minor);
		return PTR_ERR(vdpa);
	}
	return PTR_ERR_OR_ZERO(add_device(dev, vdpa, NULL, MKDEV(major, minor), "vhost-vdpa-",
					  minor));
}
EXPORT_SYMBOL_GPL(auxtest_add_vdpa);

static int __init standin_init(void)
{
	int err;

	major = __register_chrdev(0, 0, MINORMASK + 1, "vhost-vdpa", &node_fops);
	if (major < 0)
		return major;
	err = bus_register(&vdpa_bus);
	if (err)
		__unregister_chrdev(major, 0, MINORMASK + 1, "vhost-vdpa");
	return err;
}
module_init(standin_init);

MODULE_DESCRIPTION("Stand-ins for vDPA devices, for auxtest drivers");
MODULE_LICENSE("GPL");
