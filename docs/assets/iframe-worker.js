// Browsers start no Worker from a file, and the search needs one. This runs it in a hidden frame.
if (location.protocol === "file:") {
  window.Worker = class extends EventTarget {
    constructor(script) {
      super();
      const frame = document.createElement("iframe");
      frame.hidden = true;
      document.body.append(frame);
      const inside = frame.contentWindow;
      inside.importScripts = (...sources) =>
        Promise.all(
          sources.map(
            (src) =>
              new Promise((onload) =>
                inside.document.head.append(
                  Object.assign(inside.document.createElement("script"), { src, onload }),
                ),
              ),
          ),
        );
      inside.postMessage = (data) => this.dispatchEvent(new MessageEvent("message", { data }));
      const loaded = inside.importScripts(new URL(script, location.href).href);
      this.postMessage = (data) =>
        loaded.then(() => inside.dispatchEvent(new MessageEvent("message", { data })));
    }
  };
}
