"""Sentences to enrol with. Each run of five holds nearly every phone of its language."""

PROMPTS = {
    "en": (
        "The young teacher enjoyed a bowl of good thick soup.",
        "Please show me how to get to the village.",
        "My brother usually walks home after work.",
        "Five large boxes were waiting by the door.",
        "Could you bring three cups of fresh orange juice?",
        "A noisy crowd was watching the football game.",
        "She put both yellow jackets over her chair.",
        "We measured the garden path on Thursday morning.",
        "Do you think the zoo is open tonight?",
        "I would like seven cheap tickets for the show.",
        "The boy took a huge bite of birthday cake.",
        "It was a pleasure to visit your new shop.",
        "Which train is going south this evening?",
        "Our dog often hides under the garage roof.",
        "They paid cash for a small loaf of bread.",
    ),
    "ja": (
        "駅の近くでお茶を一杯飲みました。",
        "今日は午後から雨が降るそうです。",
        "病院まで行く道を教えてください。",
        "家族と一緒に写真を撮りたいです。",
        "十時の電車に乗って会社へ向かう。",
        "冷たい牛乳とパンを二つください。",
        "旅行の荷物は全部部屋にあります。",
        "公園で小さな犬が元気に遊んでいる。",
        "百円の切符を自動販売機で買った。",
        "日曜日は静かな場所で本を読みます。",
    ),
}
