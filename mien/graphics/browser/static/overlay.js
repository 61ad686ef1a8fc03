// The head alone, live. It follows head.js and live.js in one script.

const head = await headOn(document.querySelector("canvas"), "head" + location.search);
head.draw(null, SETTINGS.camera);
new Live("feed", { frame: ({ pose }) => head.draw(pose, SETTINGS.camera) });
