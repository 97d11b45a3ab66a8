// Hands a slider the chart, sentence and evidence of each position, and shows the sentence.
export default function ({ data, parentElement }) {
  const own = link(data.link);
  const sentence = (parentElement.sentence ??= element(parentElement, "p", "mx-preview"));
  const headline = parentElement.closest(".st-key-finding");
  const follower = {
    follow() {
      const preview = own.frame === own.settled ? null : previewAt(own, own.frame);
      sentence.replaceChildren();
      headline?.classList.toggle("mx-covered", Boolean(preview));
      if (!preview) return;
      element(sentence, "strong", "").textContent = preview.answer[0];
      sentence.append(` ${preview.answer[1]}`);
    },
  };
  own.followers.delete(parentElement.follower);
  own.followers.add((parentElement.follower = follower));
  own.previews = data;
  own.annotate?.();
  return () => {
    own.followers.delete(follower);
    headline?.classList.remove("mx-covered");
  };
}
