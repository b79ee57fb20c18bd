// The page around the editor: the caller, the personas and the examples.

import { examples } from "./examples.js";
import { forgetOtherThan, loadGraphiQL, mountGraphiQL } from "./graphiql.js";
import { mountRunner } from "./runner.js";
import { runAs, Session } from "./session.js";

/** @import { Example } from "./examples.js" */
/** @import { Asset } from "./graphiql.js" */
/**
 * @typedef {{ open(example: Example): void, run(): void }} Editor
 * @typedef {{ username: string | null, description: string }} Persona
 * @typedef {{ personas: Persona[], password: string, ids: Record<string, string> }} Demo
 */

/** How long GraphiQL may take to arrive, in milliseconds. */
const PATIENCE = 3000;
const ANONYMOUS = { username: null, description: "Not signed in" };

const session = new Session();
const { assets, demo } = await fetchConfig().catch((error) => {
  report(error);
  return { assets: null, demo: null };
});
const steps = examples(demo?.ids);
/** @type {Editor | undefined} */
let editor;
let current = /** @type {Example} */ (linkedExample() ?? steps[0]);

forgetOtherThan(datasetOf(demo));
showCaller();
showPersonas();
showExamples();
offerChanges();
offerSignIn();
offerShortcut();
resume().catch(report);
await startEditor();

/** @returns {Promise<{ assets: Asset[], demo: Demo | null }>} */
async function fetchConfig() {
  const response = await fetch("/playground/config.json", { credentials: "omit" });
  if (!response.ok) throw new Error(`The server answered ${response.status}.`);
  return response.json();
}

function linkedExample() {
  return steps.find(({ slug }) => location.hash === `#${slug}`);
}

/** Keeps the tab's caller over a reload. Without one, the demo begins as the example's persona. */
async function resume() {
  if (!demo || session.hasToken) await session.refresh();
  if (demo && !session.hasToken) await become(current.persona);
}

async function startEditor() {
  const loading = assets
    ? loadGraphiQL(assets).then(
        () => true,
        () => false,
      )
    : Promise.resolve(false);
  const timeout = new Promise((resolve) => setTimeout(resolve, PATIENCE, false));
  if (await Promise.race([loading, timeout])) return openGraphiQL();

  editor = mountRunner(byId("editor"), session);
  editor.open(current);
  byId("fallback").hidden = false;
  // Offered rather than swapped in, since the user may be typing.
  byId("upgrade").addEventListener("click", openGraphiQL);
  byId("upgrade").hidden = !(await loading);
}

async function openGraphiQL() {
  const first = current;
  // Ends the runner's subscription, if it has one.
  editor?.open(first);
  byId("fallback").hidden = true;
  editor = await mountGraphiQL(byId("editor"), session, first);
  if (current !== first) editor.open(current);
}

function showCaller() {
  session.addEventListener("change", () => {
    const { username, hasToken } = session;
    const words =
      username === null
        ? [make("strong", "Anonymous")]
        : ["Signed in as ", make("strong", username)];
    byId("caller").replaceChildren(...words);
    byId("sign-in").hidden = hasToken;
    byId("sign-out").hidden = !hasToken;
  });
  session.addEventListener("expired", () => {
    report("Your session has ended. Sign in again.");
    reloadIfRestarted().catch(report);
  });
}

function showPersonas() {
  if (!demo) return;
  for (const { username, description } of [...demo.personas, ANONYMOUS]) {
    const button = make("button", username ?? "anonymous");
    button.title = description;
    button.addEventListener("click", () => become(username).catch(report));
    session.addEventListener("change", () => {
      button.ariaPressed = String(session.username === username);
    });
    byId("personas").append(button);
  }
  byId("personas").hidden = false;
}

function showExamples() {
  const buttons = steps.map((example) => {
    const button = make("button", make("span", example.title));
    if (demo) button.append(" ", make("small", example.persona ?? "signed out"));
    button.addEventListener("click", () => {
      history.replaceState(null, "", `#${example.slug}`);
      choose(example);
    });
    return button;
  });
  // A link to another example, or the Back button, changes the address without loading the page.
  addEventListener("hashchange", () => {
    const example = location.hash ? linkedExample() : steps[0];
    if (example) choose(example);
  });

  /** @param {Example} example */
  function choose(example) {
    current = example;
    markCurrent();
    editor?.open(example);
    become(example.persona).catch(report);
  }
  function markCurrent() {
    for (const [index, button] of buttons.entries()) {
      button.ariaCurrent = steps[index] === current ? "step" : null;
    }
    byId("meanwhile").hidden = !demo || !["live", "content"].includes(current.slug);
  }
  markCurrent();
  byId("examples").append(...buttons.map((button) => make("li", button)));
}

/** Each button runs the example that it names, as that example's persona, beside a subscription. */
function offerChanges() {
  for (const button of byId("meanwhile").querySelectorAll("button")) {
    const example = steps.find(({ slug }) => slug === button.value);
    if (!demo || !example?.persona) continue;
    const { persona, query, variables } = example;
    button.addEventListener("click", () => {
      runAs(persona, demo.password, { query, variables: JSON.parse(variables) }).catch(report);
    });
  }
}

/**
 * Switches to a persona, if this is the demo.
 * @param {string | null} persona
 */
async function become(persona) {
  if (!demo) return;
  await (persona === null ? session.signOut() : session.signIn(persona, demo.password));
  byId("problem").hidden = true;
  await reloadIfRestarted();
}

/** A restarted demo has new ids, so the examples on this page would find nothing. */
async function reloadIfRestarted() {
  if (demo && datasetOf((await fetchConfig()).demo) !== datasetOf(demo)) location.reload();
}

/** @param {Demo | null} running */
function datasetOf(running) {
  return JSON.stringify(running?.ids ?? null);
}

function offerSignIn() {
  const dialog = /** @type {HTMLDialogElement} */ (byId("sign-in-dialog"));
  byId("sign-in").addEventListener("click", () => dialog.showModal());
  byId("sign-in").removeAttribute("disabled");
  byId("sign-out").addEventListener("click", () => {
    session.signOut().then(() => byId("sign-in").focus(), report);
  });
  dialog.addEventListener("close", () => {
    for (const form of dialog.querySelectorAll("form")) form.reset();
    byId("refusal").textContent = "";
  });

  /**
   * @param {string} id
   * @param {(form: HTMLFormElement) => Promise<void>} signIn
   */
  function onSubmit(id, signIn) {
    const form = /** @type {HTMLFormElement} */ (byId(id));
    form.addEventListener("submit", async (event) => {
      event.preventDefault();
      try {
        await signIn(form);
        dialog.close();
        byId("problem").hidden = true;
        byId("sign-out").focus();
      } catch (error) {
        byId("refusal").textContent = describe(error);
      }
    });
  }
  onSubmit("password-form", (form) => session.signIn(form.username.value, form.password.value));
  onSubmit("token-form", (form) => session.useToken(form.token.value.trim()));
}

/** Ctrl+Enter runs the operation from anywhere, so also straight after choosing an example. */
function offerShortcut() {
  addEventListener("keydown", (event) => {
    const isShortcut = event.key === "Enter" && (event.ctrlKey || event.metaKey);
    // GraphiQL's editors know the shortcut themselves.
    if (!isShortcut || event.defaultPrevented || document.querySelector("dialog[open]")) return;
    event.preventDefault();
    editor?.run();
  });
}

/** @param {unknown} problem */
function report(problem) {
  byId("problem").textContent = describe(problem);
  byId("problem").hidden = false;
}

/** @param {unknown} problem */
function describe(problem) {
  return problem instanceof Error ? problem.message : String(problem);
}

/** @param {string} id */
function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * @param {string} tag
 * @param {string | Node} content A string becomes text, never markup.
 */
function make(tag, content) {
  const element = document.createElement(tag);
  element.append(content);
  return element;
}
