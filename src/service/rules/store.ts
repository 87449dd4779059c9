// Storing and deleting the rules that --persist makes.
import { join } from "node:path";
import type { Kernel } from "../../host/kernel.js";
import type { RuleFolder } from "../../host/rule-folder.js";
import { reasonOf } from "../../host/tree.js";
import { failure } from "../../model/errors.js";
import { kindEntry } from "../../model/kinds.js";
import { baseName, splitName } from "../../model/names.js";
import { parseRuleFile } from "../../model/rule-parser.js";
import { type Goal, RuleSet, stableKeys } from "../../model/rules.js";
import { placeOf } from "../../model/rule-words.js";
import type { Device, Rule } from "../../model/schemas.js";
import { Selection } from "../../model/selector.js";
import { namesAnId, storedFileName, storedText } from "../../model/stored-rule.js";
import type { Params, Reply } from "../../protocol/interface.js";
import { type Call, kernelFor, requireSelector } from "../call.js";
import type { Parts } from "../parts.js";
import type { RuleBook } from "./book.js";

export interface StagedRule {
  /** Puts the rule in force, and resolves with its file. */
  commit(): Promise<string>;
  /** Harmless after a commit. */
  discard(): Promise<void>;
}

type Wish = Goal & Pick<Rule, "force">;

/** What to store at `path`, so that it takes effect and takes nothing from a person's rule. */
function reconciled(wish: Wish, path: string, written: Rule | undefined): Wish {
  if (!written) return wish;
  if (written.file < path) {
    return { ...wish, driver: wish.driver ?? written.driver, force: wish.force || written.force };
  }
  if (wish.driver === null || wish.driver === written.driver) return wish;
  throw failure(
    "AgainstRule",
    `the rule at ${placeOf(written)} comes later and would override a stored one; a person wrote that rule, so name the driver there`,
  );
}

function requireOurs(folder: RuleFolder, path: string): void {
  if (folder.isOursToWrite(path)) return;
  throw failure(
    "AgainstRule",
    `a person has edited ${path}, so it is left alone; change or delete it there`,
  );
}

/** Writes the rule to the disk, so that a change whose rule cannot be stored is never begun. */
export async function stageRule(
  book: RuleBook,
  { ruleFolder }: Kernel,
  device: Device,
  goal: Goal,
  force: boolean,
): Promise<StagedRule> {
  const { mirror } = book.tracker;
  const keys = stableKeys(device, mirror);
  const path = join(ruleFolder.path, storedFileName(keys));
  requireOurs(ruleFolder, path);
  const wish = reconciled({ ...goal, force }, path, book.written(device));
  const text = storedText({ ...keys, ...wish });
  const { rules, problems } = parseRuleFile(path, text);
  if (!new RuleSet().with(path, rules).governing(device, mirror)) {
    throw failure(
      "Failed",
      `no rule can select this device (${problems[0]?.message ?? "its name is too odd"}), so nothing was changed`,
    );
  }

  // Stored under an earlier identity, as when a twin has since gone, and for this device alone.
  const outdated = book.set
    .selecting(device, mirror)
    .filter((rule) => rule.stored && rule.file !== path && namesAnId(rule));
  const staged = await ruleFolder.stage(path, text).catch((error: unknown) => {
    throw failure(
      "Failed",
      `cannot store a rule in ${ruleFolder.path}: ${reasonOf(error)}; nothing was changed`,
    );
  });
  const commit = async (): Promise<string> => {
    try {
      requireOurs(ruleFolder, path); // A probe can last long enough for an edit.
      await staged.commit();
      book.set.put(path, rules);
      for (const rule of outdated) await deleteStored(book, ruleFolder, rule);
      return path;
    } catch (error) {
      throw failure(
        "Failed",
        `the device is as asked, but storing its rule in ${path} failed: ${reasonOf(error)}`,
      );
    }
  };
  return { commit, discard: () => staged.discard() };
}

async function deleteStored(book: RuleBook, folder: RuleFolder, { file }: Rule): Promise<void> {
  requireOurs(folder, file);
  await folder.remove(file);
  book.set.put(file, []);
}

/** The device that a stored rule was made for, as far as the rule tells; it may be gone by now. */
function likenessOf(rule: Rule): Device {
  const name = rule.device ?? "";
  const { matchName, id } = splitName(name);
  const [kind, parent] = [kindEntry(matchName)?.kind ?? null, rule.parent ?? ""];
  const unknown = {
    modalias: "",
    syspath: "",
    state: "unbound" as const,
    driver: null,
    provides: [],
  };
  return {
    name,
    matchName,
    function: rule.function ?? "",
    id,
    kind,
    parent,
    pci: rule.pci,
    sfnum: rule.sfnum,
    ...unknown,
  };
}

export async function removeRules(
  { tracker, book, audit }: Parts,
  parameters: Params<"RemoveRules">,
  call: Call,
): Promise<Reply<"RemoveRules">> {
  const { ruleFolder } = kernelFor(tracker.host, call);
  const { mirror } = tracker;
  const selection = new Selection(parameters.selector);
  requireSelector(selection);
  tracker.refresh(selection);
  book.reload();

  const selecting = new Set(
    selection.select(mirror).flatMap((device) => book.set.selecting(device, mirror)),
  );
  const { devices, boundTo, unbound } = selection.selector;
  const typed = new Set(devices);
  const isMeant = (rule: Rule): boolean =>
    selecting.has(rule) ||
    [rule.file, baseName(rule.file)].some((name) => typed.has(name)) ||
    (boundTo == null && !unbound && selection.matches(likenessOf(rule), mirror));
  // A file that is broken now has been edited, whatever its last good rules say.
  const broken = new Set(book.problems.map(({ file }) => file));
  const removed = book.set.rules.filter(
    (rule) => rule.stored && !broken.has(rule.file) && isMeant(rule),
  );

  const written = [...selecting].at(-1);
  if (removed.length === 0 && written) {
    throw failure(
      "AgainstRule",
      `the rule at ${placeOf(written)} was written by a person, so remove it there`,
    );
  }
  if (removed.length === 0 && selection.isByName) selection.require(mirror);
  for (const rule of parameters.dryRun ? [] : removed) {
    await deleteStored(book, ruleFolder, rule).catch((error: unknown) => {
      throw failure("Failed", `cannot delete ${rule.file}: ${reasonOf(error)}`);
    });
    audit.record("rules remove", call.caller, null, { rule: placeOf(rule) });
  }
  return { removed };
}
