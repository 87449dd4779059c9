// SPDX-License-Identifier: GPL-2.0
/*
 * The debugfs interface of the SOF IPC flood client, with a short sleep for a DSP.
 *
 * As there: a write runs the test, zero does nothing, a number above the limit is cut to it,
 * both files read back the last result, only offset 0 can be read or written, an open file
 * holds up the remove, and client 0 has links to its files one folder up.
 */
#include <linux/debugfs.h>
#include <linux/delay.h>
#include <linux/pm_runtime.h>
#include <linux/uaccess.h>

#include "auxtest.h"

#define COUNT_FILE	"ipc_flood_count"
#define DURATION_FILE	"ipc_flood_duration_ms"
#define MAX_COUNT	10000UL
#define MAX_DURATION_MS	1000UL

static const char *const file_names[] = { COUNT_FILE, DURATION_FILE };

struct flood {
	struct device *dev;
	struct dentry *dir, *links[ARRAY_SIZE(file_names)];
	bool hangs;
	char result[256];
};

/* Send until either limit is reached; the other is zero. */
static void run_flood(struct flood *flood, unsigned long count, unsigned long duration_ms)
{
	u64 now = ktime_get_ns(), deadline = now + duration_ms * NSEC_PER_MSEC;
	u64 total = 0, slowest = 0, fastest = U64_MAX;
	unsigned int sent = 0;
	int len = 0;

	do {
		u64 before = now;

		usleep_range(50, 100);
		now = ktime_get_ns();
		total += now - before;
		slowest = max(slowest, now - before);
		fastest = min(fastest, now - before);
		sent++;
	} while (count ? sent < count : now < deadline);

	if (duration_ms)
		len = sprintf(flood->result, "IPC Flood test duration: %lums\n", duration_ms);
	sprintf(flood->result + len,
		"IPC Flood count: %u\n"
		"Avg response time: %lluns\n"
		"Max response time: %lluns\n"
		"Min response time: %lluns\n",
		sent, div_u64(total, sent), slowest, fastest);
}

static ssize_t flood_write(struct file *file, const char __user *buf, size_t size, loff_t *pos)
{
	struct flood *flood = file->private_data;
	unsigned long n;
	int err;

	err = *pos ? -EINVAL : kstrtoul_from_user(buf, size, 0, &n);
	if (err)
		return err;
	if (!n)
		return size;

	if (flood->hangs)
		auxtest_hang(flood->dev, "flood");

	err = pm_runtime_resume_and_get(flood->dev);
	if (err)
		return err;
	if (!strcmp(file_dentry(file)->d_name.name, COUNT_FILE))
		run_flood(flood, min(n, MAX_COUNT), 0);
	else
		run_flood(flood, 0, min(n, MAX_DURATION_MS));
	pm_runtime_mark_last_busy(flood->dev);
	pm_runtime_put_autosuspend(flood->dev);
	return size;
}

static ssize_t flood_read(struct file *file, char __user *buf, size_t size, loff_t *pos)
{
	struct flood *flood = file->private_data;

	if (*pos)
		return 0;
	return simple_read_from_buffer(buf, size, pos, flood->result, strlen(flood->result));
}

static int flood_open(struct inode *inode, struct file *file)
{
	return debugfs_file_get(file_dentry(file)) ?: simple_open(inode, file);
}

static int flood_release(struct inode *inode, struct file *file)
{
	debugfs_file_put(file_dentry(file));
	return 0;
}

static const struct file_operations flood_fops = {
	.owner = THIS_MODULE,
	.open = flood_open,
	.read = flood_read,
	.write = flood_write,
	.llseek = default_llseek,
	.release = flood_release,
};

static struct dentry *sof_root(void)
{
	static DEFINE_MUTEX(lock);
	static struct dentry *root;

	guard(mutex)(&lock);
	if (!root)
		root = debugfs_create_dir("sof", NULL);
	return root;
}

static void remove_flood(void *data)
{
	struct flood *flood = data;
	int i;

	for (i = 0; i < ARRAY_SIZE(flood->links); i++)
		debugfs_remove(flood->links[i]);
	debugfs_remove(flood->dir);
}

int auxtest_add_flood(struct device *dev, const struct auxtest_behaviour *how)
{
	struct flood *flood = devm_kzalloc(dev, sizeof(*flood), GFP_KERNEL);
	char target[NAME_MAX + sizeof("/" DURATION_FILE)];
	int i;

	if (!flood)
		return -ENOMEM;
	flood->dev = dev;
	flood->hangs = how->hang && !strcmp(how->hang, "flood");
	flood->dir = debugfs_create_dir(dev_name(dev), sof_root());
	for (i = 0; i < ARRAY_SIZE(file_names); i++) {
		debugfs_create_file(file_names[i], 0644, flood->dir, flood, &flood_fops);
		if (to_auxiliary_dev(dev)->id)
			continue;
		snprintf(target, sizeof(target), "%s/%s", dev_name(dev), file_names[i]);
		flood->links[i] = debugfs_create_symlink(file_names[i], sof_root(), target);
	}
	return devm_add_action_or_reset(dev, remove_flood, flood);
}
